import assert from "node:assert/strict";
import { hlo, scratch, start } from "../../support/cli.ts";
import { eventually } from "../../support/clock.ts";
import { answers, freePort, sample, Wire } from "../../support/wire.ts";

for (const profile of ["standard", "vista"]) {
  Deno.test(`init writes a ${profile} site that works as it says, and overwrites nothing`, async () => {
    using folder = scratch();
    const options = { cwd: folder.dir, env: { HLO_DB: folder.path("hlo.db") } };
    const { code, stderr } = await hlo(["init", "--port", `${freePort()}`, "--profile", profile], options);
    assert.equal(code, 0);
    await using engine = start(["run"], options);
    using wire = await Wire.to(await engine.port());
    const sent = await hlo(/hlo (send .*)/.exec(stderr)![1].split(" "), options);
    assert.equal(sent.code, 0, sent.stderr);
    assert.match(sent.stdout, /AA accepted/);
    // A user's own message is in production, for another site and application, and may have no patient.
    const parties = "PHARMACY|777^other.example.test^DNS|BILLING|888^far.example.test^DNS";
    const own = sample({ acks: "AL|NE", type: "MFN^M02", processingId: "P", parties, body: "MFI|STF\r" });
    assert.deepEqual(answers(await wire.ask(own)), ["CA M1"]);
    await eventually(async () =>
      /"success"/.test((await hlo(["messages", "--control-id", "M1", "--json"], options)).stdout)
    );
    assert.equal((await hlo(["messages", "--status", "error"], options)).stdout, "");
    assert.equal((await hlo(["init"], options)).code, 2);
    assert.match((await engine.kill("SIGINT")).stdout, /^handled ADT\^A08 /);
  });
}

Deno.test("a mistake in ./hlo.json names its key before anything starts", async () => {
  using folder = scratch();
  folder.write("hlo.json", '{"listeners": [{"port": 0}, {"prot": 1}]}');
  const { code, stderr } = await hlo(["run", "--db", "hlo.db"], { cwd: folder.dir });
  assert.equal(code, 2);
  assert.match(stderr, /^error: bad configuration in hlo.json:1: listeners\[1\]\.prot is not a setting/);
  assert.deepEqual([...Deno.readDirSync(folder.dir)].map(({ name }) => name), ["hlo.json"]);
});
