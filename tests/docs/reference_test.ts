// Keeps docs/commands.md and docs/configuration.md true. After changing a command, write its part again with:
// deno test -A --no-check tests/docs/reference_test.ts -- --update
import assert from "node:assert/strict";
import type { Option } from "@commander-js/extra-typings";
import { parse } from "npm:yaml@2.9.1";
import type { AnyCommand } from "../../cli/flags/options.ts";
import { TOPICS } from "../../cli/help/topics.ts";
import { program } from "../../cli/program.ts";
import { checkConfig } from "../../core/engine/config/config_file.ts";
import { DEFAULTS } from "../../core/engine/config/settings.ts";
import { ROOT } from "../support/cli.ts";
import { everyCommand } from "../support/commands.ts";
import { pages } from "../support/markdown.ts";

const GENERATED = /(?<=<!-- deno-fmt-ignore-start -->\n).*(?=<!-- deno-fmt-ignore-end -->)/s;
const page = (name: string) => Deno.readTextFileSync(`${ROOT}docs/${name}.md`);

const prose = (text: string) => text.replace(/[|<*\\]/g, "\\$&");

function flagTable(command: AnyCommand, options: Option[]) {
  const rows = options.map((option) =>
    `| \`${option.flags.replaceAll("|", "\\|")}\` | ${prose(command.createHelp().optionDescription(option))} |\n`
  );
  return rows.length === 0 ? "" : `| flag | meaning |\n| - | - |\n${rows.join("")}\n`;
}

/** Flags that stand among a command's own in its help, and that many commands share. */
function headingOf({ long, helpGroupHeading }: Option, { options }: AnyCommand) {
  const has = (flag: string) => options.some((option) => option.long === flag);
  if (has("--dry-run") && ["--yes", "--dry-run"].includes(long!)) return "Confirming:";
  if (["--mask", "--record"].includes(long!) && has("--mask") && has("--record")) return "The view:";
  return helpGroupHeading;
}

/** A section for each command. A group of flags that several commands share is written once, at the end. */
function reference(root: AnyCommand) {
  const commands = everyCommand(root).map(([name, command]) => {
    const groups = Map.groupBy(command.options.filter(({ hidden }) => !hidden), (option) => headingOf(option, command));
    groups.delete("Common options:");
    const described = [...groups].map(([heading = "Options:", options]) => ({
      heading,
      options,
      table: flagTable(command, options),
    }));
    return { name, command, groups: described };
  });
  const users = Map.groupBy(
    commands.flatMap(({ name, groups }) => groups.map((group) => ({ name, ...group }))),
    ({ table }) => table,
  );
  const shared = new Map(
    [...users].filter(([, all]) => all.length > 1 && all[0].heading !== "Options:").map((
      [table, [{ heading, name }]],
    ) => [table, `${heading.replace(/ \(.*|:$/, "")}, as in ${name}`]),
  );
  const sections = commands.map(({ name, command, groups }) => {
    const links = groups.flatMap(({ table }) => shared.get(table) ?? []).map((title) =>
      `[${title.split(",")[0]}](#${title.toLowerCase().replace(/[^\w -]/g, "").replaceAll(" ", "-")})`
    );
    const own = groups.filter(({ table }) => !shared.has(table)).flatMap(({ options }) => options);
    const usage = `hlo ${name} ${command.usage()}`.replace(" [options]", "");
    return `### ${name}\n\n\`${usage}\`: ${prose(command.description())}` +
      `${links.length > 0 ? ` More flags: ${links.join(", ")}.` : ""}\n\n${flagTable(command, own)}`;
  });
  return `\n## Commands\n\n${sections.join("")}## Shared flags\n\n${
    [...shared].map(([table, title]) => `### ${title}\n\n${table}`).join("")
  }`;
}

Deno.test("docs/commands.md has every command and flag as declared", async () => {
  const text = reference(await program());
  const written = page("commands").replace(GENERATED, () => text);
  if (Deno.args.includes("--update")) Deno.writeTextFileSync(`${ROOT}docs/commands.md`, written);
  assert.ok(page("commands") === written, "it is out of date: run this test with -- --update");
  assert.ok(written.includes("### queue stop\n"));
});

Deno.test("the manual uses only commands and flags that exist", async () => {
  const commands = everyCommand(await program()).reverse();
  const uses = pages().flatMap((file) =>
    [...Deno.readTextFileSync(ROOT + file).matchAll(/(?:^|`|\$ |\| |\/bin\/)hlo ([a-z][^`#|\n]*)/gm)].map(([, use]) =>
      use
    )
  );
  assert.ok(uses.length > 100);
  const subjects = ["", "COMMAND", "TOPIC", ...Object.keys(TOPICS), ...commands.map(([name]) => name)];
  const wrong = uses.filter((use) => {
    if (/^help\b/.test(use)) return !subjects.includes(use.slice("help".length).trim());
    const [, command] = commands.find(([name]) => `${use} `.startsWith(`${name} `)) ?? [];
    const flags = ["--help", ...command?.options.map(({ long }) => long) ?? []];
    return !command || use.match(/(?<= )--[\w-]+/g)?.some((flag) => !flags.includes(flag));
  });
  assert.deepEqual(wrong, []);
});

const WRONG = { "?": 1 };
const protocol = { from: "A", type: "ADT", event: "A08", subscribers: {} };
/** For each heading of the page, a configuration with an unknown key in that place. */
const PLACES = {
  "Top level": WRONG,
  "site": { site: WRONG },
  "listeners": { listeners: [{ port: 0, ...WRONG }] },
  "links": { links: { A: { host: "a", ...WRONG } } },
  "routes": { routes: { A: { from: "A", ...WRONG } } },
  "tls": { listeners: [{ port: 0, tls: WRONG }] },
  "applications": { applications: { A: WRONG } },
  "messages": { applications: { A: { messages: { "ADT^A08": WRONG } } } },
  "protocols": { protocols: { A: { ...protocol, ...WRONG } } },
  "timeouts": { timeouts: WRONG },
  "limits": { limits: WRONG },
  "retention": { retention: WRONG },
};

/** The cells of each row under a heading, whose first cell names one key or several. */
function rowsUnder(heading: string) {
  const section = page("configuration").split(/^#+ /m).find((text) => text.startsWith(`${heading}\n`));
  return [...section!.matchAll(/^\| `.*/gm)].map(([row]) =>
    row.split("|").slice(1).map((cell) => cell.replaceAll("`", "").trim())
  );
}

Deno.test("docs/configuration.md has exactly the keys that are accepted", () => {
  for (const [heading, config] of Object.entries(PLACES)) {
    const documented = rowsUnder(heading).flatMap(([keys]) => keys.split(", "));
    assert.throws(() => checkConfig(config), ({ message }) => {
      assert.deepEqual(documented.sort(), message.split("those here are ")[1].split(", ").sort());
      return true;
    });
  }
});

Deno.test("docs/configuration.md has the true defaults, and the manual's configurations are valid", () => {
  for (const [heading, defaults] of Object.entries(DEFAULTS)) {
    const rows = rowsUnder(heading).filter(([, value]) => value !== "none");
    assert.deepEqual(Object.fromEntries(rows.map(([key, value]) => [key, Number(value)])), defaults);
  }
  const examples = [
    ...["configuration", "limits", "vista"].map(page).join("").matchAll(/```(?:json|yaml)\n(.*?)```/gs),
  ];
  assert.ok(examples.length > 1);
  for (const [, text] of examples) checkConfig(parse(text));
});
