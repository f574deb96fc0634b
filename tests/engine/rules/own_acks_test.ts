import assert from "node:assert/strict";
import { type Handler, parse, validate } from "../../../mod.ts";
import { msaOf } from "../../../core/codec/ack.ts";
import { testEngine } from "../../support/engine.ts";
import { batchOf, field, type Sample, sample } from "../../support/wire.ts";

const VERSIONS = ["2.1", "2.2", "2.3", "2.3.1", "2.4", "2.5", "2.5.1", "2.6", "2.7", "2.7.1"];
const config = {
  site: { station: "500", domain: "lab.example.test", processingId: "T" as const },
  limits: { frameBytes: 4096 },
  applications: {
    LAB: { handler: "quiet" },
    THROWS: { handler: "throws" },
    SAYS: { handler: "says" },
    PLACES: { handler: "places" },
  },
};
const handlers: Record<string, Handler> = {
  quiet: () => {},
  throws: () => assert.fail("the ward is closed"),
  says: (_, context) => context.reply({ code: "AE", text: "no bed" }),
  places: (_, context) =>
    context.reply({ code: "AE", errors: [{ place: "PID-3.1", code: "204", text: "unknown" }, { place: "PV1" }] }),
};
const to = (application: string, facility = "SOUTH") => ({ parties: `WARD|NORTH|${application}|${facility}` });
/** Each situation, with its answers in original mode and in enhanced mode. */
const CASES: [Sample, string, string][] = [
  [{}, "AA", "CA AA"],
  [to("THROWS"), "AE", "CA AE"],
  [to("PLACES"), "AE", "CA AE"],
  [to("NOBODY"), "AR", "CR"],
  [to("LAB", "^other.example.test^DNS"), "AR", "CE"],
  [{ processingId: "P" }, "AR", "CR"],
  [{ id: "" }, "AR", "CE"],
  [{ body: `NTE|1||${"x".repeat(5000)}\r` }, "AR", "CE"],
];

async function errorsOf(frame: string) {
  const problems = await Promise.all([...parse(frame).messages()].map((ack) => validate(ack)));
  return problems.flat().filter(({ severity }) => severity === "error").map(({ path, code }) => `${path} ${code}`);
}

for (const version of VERSIONS) {
  Deno.test(`every ack to a ${version} message passes validate`, async () => {
    await using site = await testEngine({ config, handlers });
    const { port } = await site.engine.listen({ port: 0 });
    const type = version < "2.3.1" ? "ADT^A08" : "ADT^A08^ADT_A01";
    const spec = site.folder.write("site.yaml", "version: 1\nall:\n  PID-5.3: { usage: R }\n  PID-8: { usage: R }\n");
    const strict = await site.connect({ spec });
    for (const acks of [undefined, "AL|AL"]) {
      const frame = (await strict.ask(sample({ id: "S1", type, version, acks })))!;
      assert.match(frame, /\rMSA\|[AC]E\|S1.*\rERR\|/);
      assert.deepEqual(await errorsOf(frame), [], frame);
    }
    let count = 0;
    for (const [situation, original, enhanced] of CASES) {
      for (const [acks, codes] of [[undefined, original], ["AL|AL", enhanced]]) {
        for (const inBatch of situation.body || situation.id === "" ? [false] : [false, true]) {
          using wire = await site.dial(port);
          const id = `M${++count}`;
          const options = { id, type, version, acks, ...situation };
          await wire.send(inBatch ? batchOf([id, `${id}b`], options) : sample(options));
          for (const code of codes!.split(" ")) {
            const frame = (await wire.next())!;
            assert.equal(field(frame, "MSA", 1), code, frame);
            // With no control id to answer, MSA-2 can only be empty.
            const due = situation.id === "" ? ["MSA-2"] : [];
            assert.deepEqual((await errorsOf(frame)).map((error) => error.split(" ")[0]), due, frame);
            assert.equal(frame.includes("\rERR|"), !code.endsWith("A"), frame);
            if (version >= "2.7") assert.equal(field(frame, "MSA", 3), undefined);
          }
        }
      }
    }
  });
}

Deno.test("the refusal of a frame that is not HL7 lacks nothing but the control id that it cannot know", async () => {
  await using site = await testEngine({ config, handlers });
  for (const text of ["hello", "x".repeat(5000)]) {
    const frame = (await (await site.connect()).ask(text))!;
    assert.deepEqual([field(frame, "MSH", 11), field(frame, "MSH", 12)], ["P", "2.4"]);
    assert.deepEqual((await errorsOf(frame)).map((error) => error.split(" ")[0]), ["MSA-2"]);
    assert.match(frame, /\rERR\|\^\^\^100&/);
  }
});

Deno.test("a handler's text goes in ERR from 2.7", async () => {
  await using site = await testEngine({ config, handlers });
  const wire = await site.connect();
  const answer = parse((await wire.ask(sample({ version: "2.7", ...to("SAYS") })))!);
  assert.deepEqual([answer.get("MSA-3"), msaOf(answer)!.text], ["", "no bed"]);
});
