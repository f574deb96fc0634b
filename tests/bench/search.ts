// A search for one patient, by `hlo messages` and in the console, against `grep -cF` on the store's file.
// deno run -A tests/bench/search.ts [messages, by default 200000]
import assert from "node:assert/strict";
import { scratch, start } from "../support/cli.ts";
import { sample } from "../support/wire.ts";
import { fixtures, hlo, printRatios, run } from "./commands.ts";
import { filledStore, patientOf } from "./filled_store.ts";

const SIZE = Number(Deno.args[0] ?? 200_000);
const ROUNDS = 3;
const PATIENT = patientOf(SIZE >> 1);
const NOTE = String.raw`NTE|1||\H\Final\N\ report\.br\Seen by Müller \T\ Ng\X0D\\X0A\Signed` + "\r";
const usual = fixtures("ADT^A01", "ORU^R01").slice(0, 200);
const STORES = {
  "ADTs and ORUs of 0.8 KB": usual,
  "the same, each with escapes and UTF-8": usual.map((text) => text + NOTE),
  "messages of 0.1 KB": [sample()],
};
Deno.env.set("HLO_CONFIG", "");

for (const [title, models] of Object.entries(STORES)) {
  using folder = scratch();
  const db = await filledStore(folder.path("hlo.db"), SIZE, models);
  await using ui = start(["ui", "--db", db]);
  const [, origin, token] = await ui.said(/open (http:\S+)\/#(\w+)/);
  const inConsole = (text: string) => async () => {
    const began = performance.now();
    const request = { method: "POST", headers: { authorization: `Bearer ${token}` }, body: JSON.stringify({ text }) };
    const parts = (await (await fetch(`${origin}/api/search`, request)).text()).trim().split("\n");
    assert.equal(parts.flatMap((part) => JSON.parse(part).found).length, 4);
    return (performance.now() - began) / 1000;
  };
  const output = folder.path("output");
  const searches = {
    "grep -cF": () => run(["grep", "-cF", PATIENT, db], output),
    "messages --where PID-3.1=X": () => {
      const seconds = run(hlo("messages", "--where", `PID-3.1=${PATIENT}`, "--db", db), output);
      assert.equal(Deno.readTextFileSync(output).trim().split("\n").length, 4);
      return seconds;
    },
    "the console, for PID-3.1=X": inConsole(`PID-3.1=${PATIENT}`),
    "the console, for X as plain text": inConsole(PATIENT),
  };
  const best: Record<string, number> = {};
  for (let round = 0; round < ROUNDS; round++) {
    for (const [name, search] of Object.entries(searches)) {
      best[name] = Math.min(best[name] ?? Infinity, await search());
    }
  }
  printRatios(`${SIZE.toLocaleString("en")} stored, ${title}`, best);
}
