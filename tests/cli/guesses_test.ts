import assert from "node:assert/strict";
import { GUESSES, OTHER_NAMES } from "../../cli/help/guesses.ts";
import { TOPICS } from "../../cli/help/topics.ts";
import { usageErrorOf } from "../../cli/help/usage.ts";
import { program } from "../../cli/program.ts";
import { hlo, scratch } from "../support/cli.ts";
import { everyCommand, parseOnly, wordsOf } from "../support/commands.ts";

const root = await program();
const COMMANDS = new Map([["hlo", root], ...everyCommand(root)]);

async function errorFor(line: string) {
  const stopped = await parseOnly(wordsOf(line));
  assert.ok(stopped && stopped.cause.exitCode !== 0, `${line} is no error`);
  return usageErrorOf(stopped.command, stopped.cause);
}

Deno.test("a likely guess gets the right form", async () => {
  const forms = {
    "split day.hl7": "hlo convert FILE --out FOLDER",
    "day.hl7": "hlo show FILE",
    "parse day.hl7": "hlo show FILE",
    "--db a.db messages": "after the command",
    "set --delete NTE a.hl7": "Use --remove <segments>",
    "set -i PID-8=F a.hl7": "hlo set FILE --output FILE",
    "get PID-5 -o out.txt": "Use --output <file>",
    "extract -o reports": "Use --out <folder>",
    "listen --port 0 --ack AE": "--fault ack=AE",
    "listen 2575": "hlo listen --port",
    "listen -p2575": "Use --port <n>",
    "send --host=a --port 1": "Use --to <host:port|link>",
    "convert --format xml": "Use --to <format>",
    "get --format csv PID-5": "Use --csv",
    "messages PID-3.1=7": "hlo messages --where PATH=VALUE",
    "messages 17": "hlo show ID",
    "messages -f": "Use --follow",
    "purge -f": "Use --yes",
    "purge --older-than 30d": "retention: { successDays: 30",
    "PV1-2": "names of fields and codes",
    "OBX-3.1": "names of fields and codes",
    "ADT-1.hl7": "To read messages",
    "queue remove --failed": "hlo queue remove --status error",
    "queue pause ADT": "hlo queue stop NAME",
    "link down LAB": "hlo link shutdown LINK",
    "proxy --listen 1 --to a:1": "Use --port <n>",
    "proxy 1 a:1": "hlo proxy --port",
    "set --delete-segment NTE": "Use --remove <segments>",
    "queue-list": "hlo queue -h",
    "resend --id 17": "That needs no flag: hlo resend [options] [ids...]",
    "sned": "Did you mean send?",
    "send --retires 1": "Did you mean --retries?",
    "send --zzzzzz": "hlo send -h",
  };
  for (const [line, form] of Object.entries(forms)) {
    const [, hint] = await errorFor(line);
    assert.ok(hint.includes(form), `${line}: ${hint}`);
  }
});

Deno.test("a word that is not understood is not repeated, if it could be patient data", async () => {
  const lines = ["messages PID-5=DOE", "messages DOE", "DOE", "get --patient=DOE PID-5", "send -pDOE", "queue DOE"];
  for (const line of [...lines, 'messages "a\nDOE"', "send --DOE", "link DOE"]) {
    assert.doesNotMatch((await errorFor(line)).join(" "), /DOE/, line);
  }
});

Deno.test("every guess is an error that gets its own row's hint", async () => {
  for (const [commands, typed, hint] of GUESSES) {
    for (const name of commands.split(",")) {
      for (const word of typed.split(" ")) {
        const path = name === "hlo" ? name : `hlo ${name}`;
        const line = `${path} ${word}`.slice("hlo ".length);
        assert.equal((await errorFor(line))[1], hint.replace("HLO", path), line);
      }
    }
  }
});

Deno.test("every command and flag that a hint names exists", async () => {
  const shown = [...COMMANDS.values()].flatMap(({ options }) => options).filter(({ hidden }) => !hidden);
  assert.deepEqual(Object.keys(OTHER_NAMES).filter((flag) => !shown.some(({ long }) => long === flag)), []);
  for (const [commands, , hint] of GUESSES) {
    for (const name of commands.split(",")) {
      for (const [, call] of hint.replace("HLO", `hlo ${name}`).matchAll(/hlo (.*?)(?=\. [A-Z]| \| |$)/g)) {
        const args = wordsOf(call);
        if (args[0] === "help") assert.ok(args[1] in TOPICS, call);
        else assert.equal((await parseOnly(args))?.cause.exitCode ?? 0, 0, call);
      }
    }
  }
});

Deno.test("a guess does nothing, and has exit status 2", async () => {
  using folder = scratch();
  folder.write("a.hl7", "MSH|^~\\&|A\rNTE|1\r");
  const run = await hlo(["set", "--delete", "NTE", "a.hl7", "--output", "b.hl7"], { cwd: folder.dir });
  assert.deepEqual([run.code, run.stdout], [2, ""]);
  assert.match(run.stderr, /^error: unknown option '--delete'\n {2}Use --remove <segments>: drop segments/);
  assert.deepEqual([...Deno.readDirSync(folder.dir)].map(({ name }) => name), ["a.hl7"]);
});

Deno.test("a configuration in place of messages, or a condition in place of an id, gets the right form", async () => {
  using folder = scratch();
  const check = await hlo(["check", folder.write("lab.yaml", "listeners: []")]);
  assert.deepEqual([check.code, check.stderr.includes("hlo check --config FILE")], [2, true]);
  const resend = await hlo(["resend", "PID-5=DOE", "--db", folder.path("hlo.db")]);
  assert.deepEqual([resend.code, resend.stderr.includes("--where"), resend.stderr.includes("DOE")], [2, true, false]);
});
