import assert from "node:assert/strict";
import type { Option } from "@commander-js/extra-typings";
import { program } from "../../../cli/program.ts";
import { everyCommand } from "../../support/commands.ts";

const COMMANDS = new Map(everyCommand(await program()));
const FLAGS = [...COMMANDS].flatMap(([command, { options }]) => options.map((option) => ({ command, option })));

/** Uses that differ from the others of their name. Each was released so, or is named so by its peers in the trade. */
const APART = [
  "filter --count", // As in grep.
  "convert --to",
  "convert --from",
  "convert --split",
  "diff --key",
  "send --watch",
  "replay --port", // Port 0 means nothing in a capture or a new configuration.
  "init --port",
  "queue delete --kind", // A sequence queue can be emptied, but not stopped.
];

const TRIED = [
  "0",
  "1",
  "0.5",
  "65536",
  "-1",
  "90s",
  "500ms",
  "2h",
  "2030-01-31",
  "today",
  "127.0.0.1:1",
  "x",
  "-",
  "",
];

/** What a flag makes of each of the values, or the error that it gives. */
function readings({ parseArg }: Option, values = TRIED) {
  return values.map((value) => {
    try {
      const read = parseArg<unknown>?.(value, undefined) ?? value;
      // An age is a time that moves on.
      return typeof read === "number" && read > 1e12 ? "a time" : read;
    } catch (error) {
      return `${error}`;
    }
  });
}

function assertAlike(uses: typeof FLAGS, traits: (option: Option) => unknown) {
  const [first, ...rest] = uses;
  for (const { command, option } of rest) {
    const which = `${command} ${option.long} differs from ${first.command} ${first.option.long}`;
    assert.deepEqual(traits(option), traits(first.option), which);
  }
}

Deno.test("flags of one name have one short form, take the same values and give the same errors", () => {
  const nameOf = ({ command, option }: typeof FLAGS[0]) => `${command} ${option.long}`;
  assert.deepEqual(APART.filter((name) => !FLAGS.map(nameOf).includes(name)), []);
  const usual = FLAGS.filter((use) => !APART.includes(nameOf(use)));
  for (const [long, uses] of Map.groupBy(usual, ({ option }) => option.long)) {
    assertAlike(uses, ({ short, required }) => [short, required]);
    // A fixture's count has other bounds.
    assertAlike(uses, (option) => readings(option, long === "--count" ? ["1", "65536"] : TRIED));
  }
});

Deno.test("every length of time, and every list of paths, is written alike", () => {
  const taking = (value: RegExp) => FLAGS.filter(({ option }) => value.test(option.flags));
  assertAlike(taking(/[<[]seconds/), (option) => readings(option, TRIED.slice(1)));
  assert.deepEqual(readings(taking(/<seconds/)[0].option, ["0.5", "500ms", "90s", "2m"]), [0.5, 0.5, 90, 120]);
  for (const { option } of taking(/<paths>/)) {
    assert.deepEqual(option.parseArg!("PID-5", ["PID-3"]), ["PID-3", "PID-5"]);
  }
});

Deno.test("a command that has one flag of a family has the others", () => {
  const families: [string, string[], string[]?][] = [
    ["--since", ["--until", "--before", "--on", "--direction"]],
    ["--spec", ["--message-id"]],
    ["--tls", ["--framing", "--ack-mode", "--profile", "--charset", "--tls-server-name"]],
    // Both ends of what a proxy relays already dial or listen, whichever sends.
    ["--connection", ["--accept", "--allow", "--to", "--timeout"], ["proxy"]],
    ["--host", ["--allow", "--port"]],
    ["--no-store", ["--new-id", "--stamp", "--collect", "--require-app-ack", "--keep-going"]],
    ["--dry-run", ["--yes"]],
  ];
  for (const [one, others, apart = []] of families) {
    for (const [name, { options }] of COMMANDS) {
      const has = (flag: string) => options.some(({ long }) => long === flag);
      if (has(one) && !apart.includes(name)) assert.deepEqual(others.filter((flag) => !has(flag)), [], name);
    }
  }
});
