import assert from "node:assert/strict";
import * as fc from "fast-check";
import type { Message } from "../../core/codec/message.ts";
import { diff } from "../../core/tools/diff.ts";
import { outline } from "../../core/tools/outline.ts";
import { SpecInference } from "../../core/tools/survey/infer_spec.ts";
import { loadSpec } from "../../core/spec/spec.ts";
import { scratch } from "../support/cli.ts";
import { message, OBR, PID } from "../tools/samples.ts";
import { problems, SPECS, testCases } from "./samples.ts";

const spec = await loadSpec(`${SPECS}/version_1.yaml`);
const [EVN, PV1, ZPI, OBX] = ["EVN||20260102", "PV1|1|I", "ZPI|1|Rex|DOG^Dog|a^red", "OBX|1|NM|a||5||||||Q"];
const admit = (...segments: string[]) => message("ADT^A01", "2.5.1", ...segments);
const changed = (path: string, text: string) => admit(EVN, PID, PV1, ZPI).setRaw(path, text);

testCases("a YAML spec", spec, [
  ["a good message", admit(EVN, ZPI, PID, PV1, ZPI)],
  ["the standard still holds", changed("PV1-2", ""), "error required PV1-2"],
  ["a required field", changed("PID-8", ""), "error required PID-8"],
  ["a required component", changed("PID-3.5", ""), "error required PID-3.5"],
  ["a forbidden field", changed("PID-19", "1"), "error not-allowed PID-19"],
  ["a list replaces the standard's table", changed("PID-8", "Q"), "error table-value PID-8"],
  ["a code keeps its zeros", changed("PID-3.5", "007")],
  ["a length, made an error", changed("PID-3.1", "123"), "error length PID-3.1"],
  ["repetitions", changed("PID-3", "1111^^^^MR~2222^^^^MR~3333^^^^MR"), "error repetition PID-3"],
  ["a type is lifted", changed("PID-7", "unknown")],
  ["a Z field's type", changed("ZPI-1", "x"), "error data-type ZPI-1"],
  ["a Z field's codes", changed("ZPI-3.1", "EMU"), "error table-value ZPI-3.1"],
  ["a required Z segment", admit(EVN, PID, PV1), "error missing-segment ZPI"],
  ["too many Z segments", admit(EVN, PID, PV1, ZPI, ZPI, ZPI), "error repetition ZPI[3]"],
  ["a forbidden segment", admit(EVN, PID, PV1, "AL1|1||a", ZPI), "error unexpected-segment AL1"],
  ["a type's rules serve its other events", message("ADT^A08", "2.3", PID, PV1)],
  ["an order of its own", message("ORU^R01", "2.5.1", PID, OBR, OBX, OBR, ZPI)],
  ["a segment out of that order", message("ORU^R01", "2.5.1", PID, PV1, OBR), "error unexpected-segment PV1"],
  ["another type", message("ACK", "2.5.1", "MSA|AA|1"), "error unknown-message MSH-9"],
]);

Deno.test("a spec names fields in an outline and in differences", async () => {
  const names = new Map((await outline(changed("PID-1", "1"), { spec })).map(({ path, name }) => [path, name]));
  assert.deepEqual(
    ["ZPI", "ZPI-2", "ZPI-3.2", "ZPI-4.2", "PID-5.2"].map((path) => names.get(path)),
    ["Pet", "Pet's name", "Text", "Collar colour", "Given Name"],
  );
  const [difference] = await diff(changed("ZPI-2", "Rex"), changed("ZPI-2", "Max"), { spec });
  assert.equal(difference.name, "Pet's name");
  const guide = await loadSpec(`${SPECS}/clinic_guide`);
  const rows = await outline(message("ORU^R01", "2.5.1", "ZPI|Rex"), { spec: guide });
  assert.equal(rows.at(-1)!.name, "Pet name");
});

async function inferred(messages: Message[]) {
  const inference = new SpecInference();
  for (const message of messages) await inference.add(message);
  const text = (await inference.lines()).join("\n");
  using folder = scratch();
  return { text, spec: await loadSpec(folder.write("site.yaml", text)) };
}

Deno.test("SpecInference: what never varied becomes a rule, and no patient data is kept", async () => {
  const sample = () => admit(EVN, PID, PV1, "DG1|1||E11.9^^I10|||F", ZPI);
  const { text, spec } = await inferred([sample(), sample().set("PID-8", "M").set("PID-7", "")]);
  assert.doesNotMatch(text, /ZZTEST|ANNA|4711|1980|Rex|E11/);
  assert.deepEqual(await problems(spec, sample().set("PID-7", "")), []);
  const broken = sample().set("PID-8", "U").set("ZPI-2", "").set("PID-5.2", "ANNABEL").setRaw(
    "PID-3",
    "1^^^F^MR~2^^^F^MR",
  );
  assert.deepEqual(await problems(spec, broken), [
    "error repetition PID-3",
    "warning length PID-5",
    "warning length PID-5.2",
    "error table-value PID-8",
    "error required ZPI-2",
  ]);
  assert.deepEqual(await problems(spec, sample().removeSegments("ZPI")), ["error missing-segment ZPI"]);
});

Deno.test("SpecInference: any traffic passes the spec that is inferred from it", async () => {
  const field = fc.array(
    fc.constantFrom("F", "1", "20260102", "^", "^", "&", "~", '""', "\\", "\\T\\", " ", "NM", "*"),
    {
      maxLength: 4,
    },
  ).map((pieces) => pieces.join(""));
  const segment = fc.tuple(
    fc.constantFrom(..."EVN PID PV1 NK1 OBR OBX NTE ORC MSA ZPI XYZ ADD DSC x".split(" ")),
    fc.array(field, { maxLength: 12 }),
  ).map(([id, fields]) => `${id}|${fields.join("|")}`);
  const any = fc.tuple(
    fc.constantFrom("ADT^A01", "ADT^A01", "ORU^R01", "ADT", "ACK", "ZZZ^Z01", "", "ADT^a^ADT_A01"),
    fc.constantFrom("2.3", "2.5.1", "2.7", "2.8", ""),
    fc.array(segment, { maxLength: 6 }),
  ).map(([type, version, segments]) => message(type, version, ...segments));
  const passes = fc.asyncProperty(fc.array(any, { minLength: 1, maxLength: 5 }), async (messages) => {
    const { spec } = await inferred(messages);
    for (const message of messages) assert.deepEqual(await problems(spec, message), []);
  });
  await fc.assert(passes, { seed: 20, numRuns: Number(Deno.env.get("HLO_FUZZ_RUNS") ?? 60) });
});

Deno.test("SpecInference: a name or an id that stands where a code belongs gets into no list", async () => {
  const slipped = "PID|1||MR0048213||Zzvantz^Bart|||F||48213|1 Elm St^^^^48197^48197||||ZEMAN|M|AC9981|AC-9981";
  const { text } = await inferred([
    admit(EVN, slipped, "NK1|1|Zéman", "PV1|1|I||||||||ZZVANTZ"),
    message("ZZVANTZ^BART", "2.5.1", "PID|1"),
  ]);
  assert.doesNotMatch(text, /vantz|bart|48213|48197|zeman|9981/i);
  assert.match(text, /PID-8: .*codes: \[F\]/);
});
