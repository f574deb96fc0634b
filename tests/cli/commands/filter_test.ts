import assert from "node:assert/strict";
import { sample } from "../../codec/samples.ts";
import { hlo, scratch, start } from "../../support/cli.ts";

const stdin = sample("adt_a08.hl7") + sample("oru_r01.hl7") + sample("batch.hl7");

Deno.test("filter prints the messages that meet every condition, unchanged", async () => {
  const { code, stdout } = await hlo(["filter", "PID-8=M", "OBX[*]-8~^H"], { stdin });
  assert.deepEqual([code, stdout], [0, sample("oru_r01.hl7")]);
});

Deno.test("filter counts, inverts, and exits 1 when nothing matches", async () => {
  const others = await hlo(["filter", "MSH-9=ADT^A08", "MSH-9.1=ORU", "--any", "-vc"], { stdin });
  assert.deepEqual([others.code, others.stdout], [0, "1\n"]);
  const none = await hlo(["filter", "MSH-9=SIU"], { stdin });
  assert.deepEqual([none.code, none.stdout, none.stderr], [1, "", ""]);
});

Deno.test("filter reads BHS as get does, in the header that a message stands under", async () => {
  assert.equal((await hlo(["filter", "-c", "BHS-11=BATCH-1"], { stdin })).stdout, "2\n");
  const { stdout } = await hlo(["filter", "--invert", "BHS-11=BATCH-1"], { stdin });
  assert.equal(stdout, sample("adt_a08.hl7") + sample("oru_r01.hl7"));
});

Deno.test("filter and messages --where warn once of a match in a later segment", async () => {
  using folder = scratch();
  const stdin = ["A", "B"].map((id) => `MSH|^~\\&|||||||ORU^R01|${id}|P|2.5\rOBX|1||NA\rOBX|2||K\r`).join("");
  await using listener = start(["listen", "--port", "0", "--db", folder.path("in.db")]);
  await hlo(["send", "--no-store", "--to", `127.0.0.1:${await listener.port()}`], { stdin });
  for (const command of [["filter"], ["messages", "--db", folder.path("in.db"), "--where"]]) {
    const { stdout, stderr } = await hlo([...command, "OBX-3.1=K"], { stdin });
    assert.deepEqual([stdout, stderr.match(/OBX\[\*\]-3\.1/g)?.length], ["", 1]);
  }
});
