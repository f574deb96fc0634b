import assert from "node:assert/strict";
import { parse } from "../../../mod.ts";
import { hlo, ROOT } from "../../support/cli.ts";

const cwd = `${ROOT}testdata/templates`;

Deno.test("fixture: a seed gives the same bytes in every time zone", async () => {
  const args = ["fixture", "ADT^A01", "ORU_R01", "-n", "2", "--seed", "1", "--hl7-version", "2.3", "--set", "PID-8=U"];
  const [a, b] = await Promise.all(["UTC", "Asia/Kathmandu"].map((TZ) => hlo(args, { env: { TZ } })));
  assert.equal(a.stdout, b.stdout);
  const made = parse(a.bytes);
  assert.deepEqual([made.getAll("MSH[*]-12").join(), made.getAll("PID[*]-8").join()], ["2.3,2.3,2.3,2.3", "U,U,U,U"]);
});

Deno.test("fixture: a template takes a message a row, from CSV or JSON Lines", async () => {
  for (const data of ["results.csv", "results.jsonl"]) {
    const made = parse((await hlo(["fixture", "result.hl7", "--data", data], { cwd })).bytes);
    assert.deepEqual(["PID[*]-3", "PID[*]-5", "PID[*]-7", "OBR[*]-3", "OBX[*]-5"].map((path) => made.getAll(path)), [
      ["0001", "0002"],
      ["ZZMüller", "ZZTest & Sample, Jr"],
      ["19800229", "19751103"],
      ["L0001", "L0002"],
      ["91", "104.0"],
    ]);
  }
});

Deno.test("fixture: a mistake prints no message, and says what to try", async () => {
  const unknown = await hlo(["fixture", "ADT^A99"]);
  assert.deepEqual([unknown.code, unknown.stdout], [2, ""]);
  assert.match(unknown.stderr, /no built-in fixture ADT\^A99\n.*ADT\^A01/);
  const empty = await hlo(["fixture", "result.hl7", "--data", "-"], { cwd, stdin: "mrn,surname\n" });
  assert.deepEqual([empty.code, empty.stderr], [
    2,
    "error: cannot read standard input: it has no rows below its header\n",
  ]);
});

Deno.test("fixture: --start is the first round's time, in its own offset", async () => {
  const { bytes } = await hlo(["fixture", "ADT^A01", "-n", "2", "--start", "2026-03-01T23:59:59-05:00"]);
  assert.deepEqual(parse(bytes).getAll("MSH[*]-7"), ["20260301235959-0500", "20260302000000-0500"]);
});
