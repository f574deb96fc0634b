import assert from "node:assert/strict";
import { loadSpec } from "../../core/spec/spec.ts";
import { scratch } from "../support/cli.ts";
import { message } from "../tools/samples.ts";
import { problems, SPECS, testCases } from "./samples.ts";

const spec = await loadSpec(`${SPECS}/static_profile.xml`);
const [PID, OBX] = ["PID||F|4711^FAC&ISO|198002291200+0100", "OBX|1|NM|a^b||5"];
const result = (...segments: string[]) => message("ORU^R01^ORU_R01", "2.5.1", ...segments);
const changed = (path: string, text: string) => result(PID, OBX).setRaw(path, text);

testCases("a static profile", spec, [
  ["a good message", result(PID, OBX, OBX)],
  ["usage outranks Min", result("PID|||4711")],
  ["a missing segment", result(OBX), "error missing-segment PID"],
  ["a forbidden segment", result(PID, "NK1|1"), "error unexpected-segment NK1"],
  ["too many groups", result(PID, OBX, OBX, OBX), "error repetition OBX[3]"],
  ["a forbidden field", changed("PID-1", "1"), "error not-allowed PID-1"],
  ["a withdrawn field", changed("OBX-4", "1"), "error not-allowed OBX-4"],
  ["a required subcomponent", changed("PID-3.2.1", ""), "error required PID-3.2.1"],
  ["a constant", changed("PID-3.2.2", "DNS"), "error constant PID-3.2.2"],
  ["a component's length", changed("PID-3.1", "1234567"), "warning length PID-3.1"],
  ["a field's length counts its separators", changed("PID-3.2.1", "123456789012"), "warning length PID-3"],
  ["a table of the standard", changed("OBX-2", "QQ"), "error table-value OBX-2"],
  ["the type of OBX-5", changed("OBX-5", "x"), "error data-type OBX-5"],
  ["another structure", changed("MSH-9.3", "ORU_R30"), "error statement MSH-9.3"],
  ["another version", changed("MSH-12", "2.3"), "warning statement MSH-12"],
  ["another event", changed("MSH-9.2", "R30").set("PID-3", ""), "error unknown-message MSH-9", "error required PID-3"],
]);

Deno.test("a static profile: prose predicates and the site's tables are listed as not checked", () => {
  assert.deepEqual(spec.unchecked.map(({ rule }) => rule), ["PID-3.2.1: table 0300", "PID-4: Required for a child."]);
});

Deno.test("a static profile: a varying field's stand-in component binds nothing, and prose is counted", async () => {
  using folder = scratch();
  const profile = `<HL7v2xStaticDef MsgType="ORU" EventType="R01"><Segment Name="MSH" Usage="R"/>
    <Segment Name="OBX" Usage="R">${"<Field/>".repeat(4)}<Field Datatype="varies"><Component Datatype="ST"/>
    <ConformanceStatement>It SHALL be final.</ConformanceStatement></Field></Segment></HL7v2xStaticDef>`;
  const own = await loadSpec(folder.write("profile.xml", profile));
  assert.deepEqual(await problems(own, result("OBX|1|CE|a||x^y^L")), []);
  assert.deepEqual(await problems(own, result("OBX|1|NM|a||x")), ["error data-type OBX-5"]);
  assert.deepEqual(own.unchecked, [{ reason: "statements in prose", rule: "OBX-5: It SHALL be final." }]);
});
