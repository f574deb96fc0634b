import assert from "node:assert/strict";
import { examplesOf } from "../../cli/flags/options.ts";
import { fullHelp, shortHelp } from "../../cli/help/layout.ts";
import { TOPICS } from "../../cli/help/topics.ts";
import { program } from "../../cli/program.ts";
import { hlo, scratch, start } from "../support/cli.ts";
import { everyCommand, parseOnly, wordsOf } from "../support/commands.ts";

const root = await program();
const HELPS = [["hlo", root] as const, ...everyCommand(root, "hlo ")].map(([name, command]) => ({
  name,
  command,
  short: shortHelp(command),
  full: fullHelp(command),
}));
const helpOf = (name: string) => HELPS.find((help) => help.name === `hlo ${name}`)!;
const TOPIC_TEXTS = Object.values(TOPICS).map(({ text }) => text);

/** Those of `completion` are each for one shell. */
const EXAMPLES = [
  ...new Set([
    ...HELPS.filter(({ name }) => name !== "hlo completion").flatMap(({ command }) => examplesOf(command)),
    ...TOPIC_TEXTS.flatMap((text) => text.match(/(?<=^ {2})hlo .*/gm) ?? []),
  ]),
].filter((line) => !line.startsWith("#"));
const callsIn = (line: string) =>
  line.split(" | ").map(wordsOf).filter(([name]) => name === "hlo").map((w) => w.slice(1));

Deno.test("-h fits 24 lines, shows an example of its command, and ends by pointing to --help", () => {
  assert.ok(helpOf("queue stop"));
  for (const { name, short } of HELPS) {
    assert.ok(short.split("\n").length <= 24, name);
    assert.ok(short.split("\nExamples:\n")[1].split("\n\n")[0].includes(name), name);
    assert.ok(short.endsWith(`${name} --help`), name);
  }
});

Deno.test("all help fits 80 columns", () => {
  const texts = [...HELPS.flatMap(({ short, full }) => [short, full]), ...TOPIC_TEXTS];
  assert.deepEqual(texts.flatMap((text) => text.split("\n")).filter((line) => line.length > 80), []);
});

Deno.test("-h has room for what most people need", () => {
  const needs = {
    get: "--each --csv",
    set: "--output --remove --map",
    filter: "--count --each",
    convert: "--out --to",
    send: "--to --reply --tls",
    listen: "--port --host --out --replies",
    "server-trace": "--fault --record",
    messages: "--status --since --where --follow",
    resend: "--set --now --dry-run",
  };
  for (const [name, flags] of Object.entries(needs)) {
    const listed = helpOf(name).short.split("Main options:")[1];
    assert.deepEqual(flags.split(" ").filter((flag) => !listed.includes(` ${flag} `)), [], name);
  }
  assert.ok(HELPS[0].short.includes("hlo init --yaml"));
  for (const command of root.commands) assert.match(HELPS[0].short, new RegExp(` ${command.name()}(,|\n)`));
});

Deno.test("--help has every example and flag, the command's own first, but only one of two twins", () => {
  const hidden = new Set<string>();
  for (const { name, command, full } of HELPS) {
    for (const line of examplesOf(command)) assert.ok(full.includes(line), line);
    for (const option of command.options) {
      assert.equal(full.includes(`\n  ${option.flags} `), !option.hidden, `${name} ${option.long}`);
      if (option.hidden) hidden.add(option.long!);
    }
  }
  assert.deepEqual([...hidden].sort(), ["--before", "--real-time", "--split", "--to"]);
  assert.match(helpOf("get").full, /\nExamples:.*\nOptions:.*\nReading files:.*\nCommon options:.*\nPaths:/s);
  for (const name of Object.values(TOPICS).flatMap(({ commands }) => commands)) assert.ok(helpOf(name), name);
});

Deno.test("each way to ask for help gives its form, on its stream, with its exit status", async () => {
  const ways: [string[], number, string, string][] = [
    [[], 2, "", HELPS[0].short],
    [["-h"], 0, HELPS[0].short, ""],
    [["help"], 0, HELPS[0].full, ""],
    [["get", "PID-5", "-h"], 0, helpOf("get").short, ""],
    [["get", "--help"], 0, helpOf("get").full, ""],
    [["queue"], 2, "", helpOf("queue").short],
    [["help", "queue", "stop"], 0, helpOf("queue stop").full, ""],
    [["help", "route"], 0, TOPICS.routes.text, ""],
    [["help", "nosuch"], 2, "", "error: unknown command or topic 'nosuch'\n  To see what there is, run: hlo -h"],
  ];
  await Promise.all(ways.map(async ([args, ...expected]) => {
    const { code, stdout, stderr } = await hlo(args);
    assert.deepEqual([code, stdout.trimEnd(), stderr.trimEnd()], expected);
  }));
});

Deno.test("every example means the same in sh, cmd.exe and PowerShell", () => {
  // Inside double quotes, these still mean something to one of them. Outside, PowerShell makes a list at a comma.
  const differs = (line: string) =>
    /['`$%\\]|![^=~]/.test(line) || /[\^&|<>(){}[\]*;,]| @/.test(line.replace(/"[^"]*"| \| /g, ""));
  assert.deepEqual(EXAMPLES.filter(differs), []);
});

Deno.test("every example parses, and uses no hidden flag", async () => {
  assert.ok(EXAMPLES.length > 130);
  for (const args of EXAMPLES.flatMap(callsIn)) {
    assert.equal((await parseOnly(args))?.message, undefined, args.join(" "));
    const hidden = helpOf(args[0]).command.options.filter(({ hidden, long }) => hidden && args.includes(long!));
    assert.deepEqual(hidden, [], args.join(" "));
  }
});

/** A folder with the files that the topics say to save, and those that the examples read. */
async function exampleFolder() {
  const folder = scratch();
  for (const [, name, text] of TOPIC_TEXTS.join("\n\n").matchAll(/Save this as (\S+):\n((?: {2}.*\n)+)/g)) {
    folder.write(name, text.replace(/^ {2}/gm, ""));
  }
  const types = ["ADT^A01", "ADT^A08", "ORU^R01"];
  const made = await hlo(["fixture", ...types, "--seed", "1", "--set", "PID-3.1=100001"]);
  const sodium = await hlo(["set", "OBX[*]-3.1=2951-2", "OBX[*]-5=150"], { stdin: made.bytes });
  const day = sodium.stdout;
  const [admit, , result] = day.split(/(?=MSH\|)/);
  Deno.mkdirSync(folder.path("archive"));
  for (const name of ["day.hl7", "archive/day.hl7", "saved.txt"]) folder.write(name, day);
  for (const name of ["admit.hl7", "template.hl7"]) folder.write(name, admit);
  for (const name of ["results.hl7", "old.hl7", "new.hl7"]) folder.write(name, result);
  folder.write("loinc.csv", "NA,2951-2\n");
  folder.write("patients.csv", "surname\nZZTEST\n");
  Deno.mkdirSync(folder.path("inbox"));
  return folder;
}

Deno.test("the examples that need no peer and no store run", async () => {
  const alone = "show get filter set convert diff survey extract redact fixture validate check".split(" ");
  const lines = EXAMPLES.filter((line) =>
    callsIn(line).every(([name]) => alone.includes(name)) && !/show (17|control:)|--spec guide/.test(line)
  );
  assert.ok(lines.length > 40);
  using folder = await exampleFolder();
  for (const line of lines) {
    let stdin: Uint8Array | undefined;
    for (const args of callsIn(line)) {
      const { code, bytes, stderr } = await hlo(args, { cwd: folder.dir, stdin });
      // 1 is an answer, such as that two files differ.
      assert.ok(code <= 1 && !/^error/m.test(stderr), `${line}: ${stderr}`);
      stdin = bytes;
    }
  }
});

Deno.test("the replies, the handler and the scenario of the topics work", async () => {
  using folder = await exampleFolder();
  const options = { cwd: folder.dir, env: { HLO_DB: folder.path("hlo.db") } };
  await using listener = start(
    ["listen", "--port", "0", "--replies", "replies.yaml", "--handler", "./lab.ts"],
    options,
  );
  const to = `127.0.0.1:${await listener.port()}`;
  const replyTo = async (...edits: string[]) => {
    const stdin = (await hlo(["set", ...edits, "admit.hl7"], options)).bytes;
    return (await hlo(["send", "--to", to, "--reply", "--new-id", "--no-store"], { ...options, stdin })).stdout;
  };
  assert.match(await replyTo("PID-3.1=404"), /AE refused: no patient 404/);
  assert.match(await replyTo("MSH-9=QBP^Q22", "QPD-2=tag"), /QAK\|tag\|OK/);
  assert.match(await replyTo("PID-3="), /AE refused: PID-3 is required/);

  // The listener accepts the first step, and passes nothing on for the second.
  const scenario = Deno.readTextFileSync(folder.path("admit.yaml"));
  folder.write("admit.yaml", scenario.replace("2576", "0").replace("within: 5", "within: 0.1"));
  const { code, stdout } = await hlo(["test", "admit.yaml", "--var", `target=${to}`], options);
  assert.equal(code, 1, stdout);
  assert.match(stdout, /step 2/);
});
