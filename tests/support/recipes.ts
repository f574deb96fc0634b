// Reads the recipes of a page and runs them. tests/docs/recipes_test.ts describes how to write one.
import { dirname } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { ROOT, scratch } from "./cli.ts";
import { type Block, blocks } from "./markdown.ts";
import { openShell } from "./shell.ts";
import { freePort } from "./wire.ts";

type Command = { line: number; command: string; expected: string };
type Step = Command | { file: string; text: string };
export type Recipe = { title: string; steps: Step[] };

const TIMEOUT_MS = 30_000;
const PORT = /(?<=--port[ =]|\bport"?: |127\.0\.0\.1:|localhost:|--metrics )[1-9]\d{3,4}\b/g;

export function readRecipes(page: string) {
  const recipes: Recipe[] = [];
  let recipe: Recipe | undefined;
  let title = "";
  let prose = "";
  let spansHeadings = false;
  for (const block of blocks(page)) {
    const { kind, line, info, text } = block;
    const [language, file] = info.split(/ +/);
    if (kind === "heading") [title, prose, recipe] = [text, "", spansHeadings ? recipe : undefined];
    else if (kind === "prose") prose += text;
    else if (kind === "comment") {
      if (info === "recipe" || info === "recipe to the end") {
        recipes.push(recipe = { title, steps: [] });
        spansHeadings = info !== "recipe";
      } else if (info === "unseen") recipe?.steps.push(...commands(block));
    } else if (recipe && language === "console") recipe.steps.push(...commands(block));
    else if (recipe && file) {
      if (!prose.includes(file)) throw new Error(`line ${line}: the text above must tell the reader the name ${file}`);
      recipe.steps.push({ file, text });
    }
  }
  const idle = recipes.find(({ steps }) => !steps.some((step) => "command" in step));
  if (idle) throw new Error(`the recipe "${idle.title}" has no command`);
  return recipes;
}

function commands(block: Block) {
  const found: Command[] = [];
  block.text.split("\n").forEach((text, index) => {
    const line = block.line + 1 + index;
    const last = found.at(-1);
    if (text.startsWith("$ ")) found.push({ line, command: text.slice(2), expected: "" });
    else if (!last) throw new Error(`line ${line}: expected a command, after "$ "`);
    else if (/[\\|]$/.test(last.command)) last.command += `\n${text}`;
    else last.expected += `${text}\n`;
  });
  if (block.info === "console server") found.at(-1)!.command += " &";
  return found;
}

/** The lines of some output, without what differs between two good runs: times, and the widths of columns. */
function comparable(output: string) {
  return output
    .replace(/\b\d{4}-\d\d-\d\d[T ]\d\d:\d\d(:\d\d(\.\d+)?)?(Z|[+-]\d\d:\d\d)?|\b\d\d:\d\d:\d\d(\.\d+)?/g, "<time>")
    .replace(/\b\d[\d,.]* m?s\b/g, "<duration>")
    .split(/[\r\n]/).map((line) => line.trim().replace(/\s+/g, " ")).filter(Boolean);
}

export function matches(expected: string, output: string) {
  const pattern = comparable(expected).map((line) =>
    line === "..." ? "(?:.*\n)*" : `${line.split("...").map(RegExp.escape).join(".*")}\n`
  );
  return new RegExp(`^${pattern.join("")}$`).test(comparable(output).map((line) => `${line}\n`).join(""));
}

/** A reserved port for each printed one. */
function freePorts(recipe: Recipe) {
  const texts = recipe.steps.map((step) => "file" in step ? step.text : step.command);
  return new Map([...new Set(texts.join("\n").match(PORT))].map((printed) => [printed, String(freePort())]));
}

/** The `hlo` of a recipe. Deno lets it use only the given loopback ports, so not even a default port is dialled. */
function launcher(ports: string[]) {
  const addresses = ["0", ...ports].flatMap((port) => [`127.0.0.1:${port}`, `localhost:${port}`]);
  const allowed = `--no-prompt --allow-read --allow-write --allow-env --allow-sys --allow-net=${addresses}`;
  return `#!/bin/sh\nexec deno run -q ${allowed} --config "$CHECKOUT/deno.json" "$CHECKOUT/cli/main.ts" "$@"\n`;
}

/** Runs a recipe in a folder of its own, and throws at the first command that does not do what the page says. */
export async function runRecipe(recipe: Recipe, timeoutMs = TIMEOUT_MS) {
  const ports = freePorts(recipe);
  const withPorts = (text: string) => text.replace(/\b\d{4,5}\b/g, (number) => ports.get(number) ?? number);
  using folder = scratch();
  using own = scratch();
  Deno.chmodSync(own.write("hlo", launcher([...ports.values()])), 0o755);
  await using shell = openShell(folder.dir, {
    ...Object.fromEntries(Object.entries(Deno.env.toObject()).filter(([name]) => !name.startsWith("HLO_"))),
    PATH: `${own.dir}:${dirname(Deno.execPath())}:${Deno.env.get("PATH")}`,
    CHECKOUT: ROOT.slice(0, -1),
    HLO_DB: own.path("hlo.db"),
    XDG_STATE_HOME: own.dir,
    NO_COLOR: "1",
    LC_ALL: "C.UTF-8",
    TZ: "UTC",
  });

  for (const [index, step] of recipe.steps.entries()) {
    if ("file" in step) {
      Deno.mkdirSync(dirname(folder.path(step.file)), { recursive: true });
      folder.write(step.file, withPorts(step.text));
      continue;
    }
    const log = own.write(`${index}.log`, "");
    const output = () => Deno.readTextFileSync(log);
    const expected = withPorts(step.expected);
    const failure = (what: string) =>
      new Error(`line ${step.line}: ${what}\n$ ${step.command}\n--- expected\n${expected}--- printed\n${output()}`);

    const status = await shell.run(withPorts(step.command), log, timeoutMs);
    if (status === undefined) throw failure("the command did not end");
    const next = recipe.steps[index + 1];
    const statusIsShown = next && "command" in next && next.command === "echo $?";
    if (status !== 0 && !statusIsShown) throw failure(`the exit status is ${status}`);

    if (step.command.endsWith("&")) {
      const deadline = performance.now() + timeoutMs;
      while (!matches(`${expected.trim() || "...\n...listening on ..."}\n...`, output())) {
        if (performance.now() > deadline) throw failure("the server did not start as shown");
        await sleep(10);
      }
    } else if (!matches(expected, output())) throw failure("the output differs");
  }
}
