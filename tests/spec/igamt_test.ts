import assert from "node:assert/strict";
import { loadSpec } from "../../core/spec/spec.ts";
import { orderOf } from "../../core/spec/igamt/comparisons.ts";
import { specErrors, validate } from "../../core/spec/validate/validate.ts";
import { scratch } from "../support/cli.ts";
import { message } from "../tools/samples.ts";
import { problems, SPECS, testCases } from "./samples.ts";

const GUIDE = `${SPECS}/clinic_guide`;
const spec = await loadSpec(GUIDE);
const [PID, OBR, OBX] = ["PID|1||4711|F|19800229", "OBR|1|F|202601021200", "OBX|1|NM|2951-2^^LN|mmol/L|140"];
const result = (...segments: string[]) => message("ORU^R01", "2.5.1", ...segments).set("MSH-21", "CLINIC-F");
const good = () => result(PID, OBR, OBX);
const changed = (path: string, text: string) => good().setRaw(path, text);

testCases("an IGAMT guide", spec, [
  ["a good message", result(PID, OBR, OBX, "NTE|1", "NTE|2", OBX.replace("1", "2"), "NTE|1", "OBR|2|P")],
  ["null fits any field", changed("OBX-3", '""').set("PID-4", null)],
  ["a missing segment", result(OBR, OBX), "error missing-segment PID"],
  ["a segment that the guide lacks", result(PID, "ZZZ|1", OBR, OBX), "error unexpected-segment ZZZ"],
  ["a forbidden segment", result(PID, OBR, OBX, "ZPI|Rex|x"), "error unexpected-segment ZPI"],
  ["MSH-21 chooses the other message", result(PID, OBR, OBX, "ZPI|Rex").set("MSH-21", "CLINIC-D")],
  ["MSH-21 chooses by id", changed("MSH-21", "draft"), "error statement MSH-21"],
  ["MSH-21 chooses nothing", changed("MSH-21", ""), "error ambiguous-message MSH-21"],
  [
    "MSH-21 chooses nothing, and it keeps no message's rules",
    changed("MSH-21", "OTHER"),
    "error ambiguous-message MSH-21",
  ],
  ["another type", changed("MSH-9", "ADT^A01"), "error unknown-message MSH-9"],
  ["no type", changed("MSH-9", ""), "error required MSH-9"],
  ["too many groups", result(PID, "OBR|1", "OBR|2", "OBR|3"), "error repetition OBR[3]"],
  ["a required field", changed("PID-3", ""), "error required PID-3"],
  ["a withdrawn field", changed("PID-2", "x"), "error not-allowed PID-2"],
  ["a forbidden component", changed("OBX-3.4", "x"), "error not-allowed OBX-3.4"],
  ["too many repetitions", changed("PID-3", "11~22~33"), "error repetition PID-3"],
  ["too few repetitions", changed("PID-6", "a"), "error repetition PID-6"],
  ["lengths", changed("PID-3", "1~1234567"), "warning length PID-3[1]", "warning length PID-3[2]"],
  ["a length counts unescaped characters", changed("PID-3", "𠮷𠮷𠮷𠮷\\T\\a")],
  ["a constant", changed("PID-1", "2"), "error constant PID-1"],
  ["a data type", changed("PID-5", "19810229"), "error data-type PID-5"],
  ["a mapped type", changed("OBX-5", "high"), "error data-type OBX-5"],
  ["a type mapped by two fields", changed("OBX-3.1", "2823-3").set("OBX-5", "4.1"), "error data-type OBX-5"],
  ["an extra field", changed("PID-7", "x"), "error extra-part PID-7"],
  ["an extra component", changed("PID-3", "11^x"), "error extra-part PID-3.2"],
  ["an unknown code", changed("PID-4", "Q"), "error table-value PID-4"],
  ["an excluded code", changed("PID-4", "A"), "error table-value PID-4"],
  ["a family of codes", changed("PID-4", "99abc")],
  ["a binding in a file of its own", changed("OBX-3.1", "1-8"), "error table-value OBX-3.1"],
  ["a code of another system", changed("OBX-3.3", "SCT"), "error table-value OBX-3.3"],
  ["a predicate requires a component", changed("OBX-3.3", ""), "error required OBX-3.3"],
  ["a predicate requires a field", changed("OBX-4", ""), "error required OBX-4"],
  ["a predicate forbids a field", changed("OBX-2", "ST"), "error not-allowed OBX-4"],
  ["a predicate requires a group", result(PID, OBR), "error missing-segment OBX"],
  ["a data type's statement", changed("OBX-3", "LOCAL^^L"), "error statement OBX-3"],
  ["a segment's SHOULD", result(PID, OBR, OBX, "NTE|2"), "warning statement NTE-1"],
  ["a group's statement", changed("OBX-6", "202601021159"), "error statement OBX-6"],
  ["a group's set id", result(PID, OBR, OBX, OBX), "error statement OBX[2]-1"],
]);

Deno.test("an IGAMT guide: a problem has its name and the guide's words, and no value", async () => {
  assert.deepEqual(await validate(changed("OBX-3", "LOCAL^^L"), { spec }), [{
    severity: "error",
    code: "statement",
    path: "OBX-3",
    name: "Test",
    text: "breaks C-1: A code SHALL look like a LOINC code.",
    rule: "C-1",
  }]);
});

Deno.test("an IGAMT guide: Java rules and absent value sets are listed as not checked", () => {
  assert.deepEqual(spec.unchecked.map(({ rule }) => rule.split(":")[0]).sort(), ["C-3", "STATUSES"]);
});

Deno.test("loadSpec: messageId chooses, and a severity changes by code or by rule", async () => {
  const own = await loadSpec(GUIDE, { messageId: "draft", severity: { length: "error", "C-7": "off" } });
  assert.deepEqual(await problems(own, changed("PID-3", "1").addText("ZPI|Rex")), ["error length PID-3"]);
  await assert.rejects(loadSpec(GUIDE, { messageId: "other" }), { hint: "Its messages are final, draft." });
  await assert.rejects(loadSpec(GUIDE, { severity: { lenght: "error" } }), /lenght is neither/);
});

Deno.test("specErrors: each error has its exact place and its code of table 0357", async () => {
  const bad = result("PID|1||11~22^x|Q", OBR, "OBX|1|NM|2951-2|g", "OBR|2|F");
  assert.deepEqual((await specErrors(spec, bad)).map(({ text: _, ...rest }) => rest), [
    { segment: "PID", sequence: 1, field: 3, repetition: 2, component: 2, code: "102" },
    { segment: "PID", sequence: 1, field: 4, repetition: 1, code: "103" },
    { segment: "OBX", sequence: 1, field: 3, repetition: 1, component: 3, code: "101" },
    { segment: "OBX", sequence: 2, code: "100" },
  ]);
});

const YES = '<Presence Path="1[1]"/>', NO = '<Presence Path="2[1]"/>', JAVA = '<Plugin QualifiedClassName="a.B"/>';
// Each is a statement about PID|1||11~22|F|19800229|2951-2~22298006.
const EXPRESSIONS: [string, "pass" | "fail" | "inconclusive"][] = [
  ['<PlainText Path="3[*]" Text="11"/>', "fail"],
  ['<PlainText Path="3[*]" Text="22" AtLeastOnce="true"/>', "pass"],
  ['<PlainText Path="4[1]" Text="f" IgnoreCase="true"/>', "pass"],
  ['<PlainText Path="2[1]" Text="x"/>', "pass"],
  ['<PlainText Path="2[1]" Text="x" NotPresentBehavior="FAIL"/>', "fail"],
  ['<PlainText Path="2[1]" Text="x" NotPresentBehavior="INCONCLUSIVE"/>', "inconclusive"],
  ['<PlainText Path="3[*]" Text="33" Min="0" Max="0"/>', "pass"],
  ['<PlainText Path="3[*]" Text="11" Min="0" Max="0"/>', "fail"],
  ['<StringList Path="3[*]" CSV="11,22" Min="1" Max="1"/>', "fail"],
  ['<Format Path="3[*]" Regex="2+" Min="1" Max="*"/>', "pass"],
  ['<StringFormat Path="6[*]" Format="LOINC" Min="1" Max="1"/>', "pass"],
  ['<NumberList Path="3[*]" CSV="11" Min="2" Max="*"/>', "fail"],
  ['<SimpleValue Path="3[*]" Operator="GT" Value="20" Type="Number" Min="1" Max="1"/>', "pass"],
  ['<PlainText Path="2[*]" Text="x" Min="1" Max="1"/>', "pass"],
  ['<PathValue Path1="3[1]" Operator="EQ" Path2="3[*]" Path2Mode="1"/>', "pass"],
  ['<PathValue Path1="3[1]" Operator="EQ" Path2="3[*]" Path2Mode="2"/>', "fail"],
  ['<PlainText Path="3[1]" Text="99" Negated="true"/>', "inconclusive"],
  [`<AND Mode="any">${YES}${NO}</AND>`, "inconclusive"],
  ['<Format Path="3[1]" Regex="1" IgnoreCase="false" xmlns:a="a" a:note="b"/>', "fail"],
  ['<NumberList Path="3[*]" CSV="11.0, 22"/>', "pass"],
  ['<NumberList Path="4[1]" CSV="1"/>', "fail"],
  ['<SimpleValue Path="3[2]" Operator="GT" Value="3" Type="Number"/>', "pass"],
  ['<SimpleValue Path="5[1]" Operator="LT" Value="1980"/>', "fail"],
  ['<PathValue Path1="3[1]" Operator="NE" Path2="3[2]"/>', "pass"],
  ['<PathValue Path1="3[1]" Operator="EQ" Path2="2[1]"/>', "fail"],
  ['<PathValue Path1="3[2]" Operator="EQ" Path2="3[*]" Path2Mode="AtLeastOne"/>', "pass"],
  ['<ComplexPathValue Path1="3[1]" Operator="EQ" Path2="3[2]"/>', "fail"],
  ['<ComplexPathValue Path1="3[1]" Operator="GT" Path2="3[2]"/>', "inconclusive"],
  ['<Format Path="3[1]" Regex="1"/>', "fail"],
  ['<Format Path="3[1]" Regex="(1)\\1"/>', "inconclusive"],
  ['<StringFormat Path="6[1]" Format="LOINC"/>', "pass"],
  ['<StringFormat Path="6[2]" Format="SNOMED"/>', "pass"],
  ['<StringFormat Path="5[1]" Format="SNOMED"/>', "fail"],
  ['<ValueSet Path="4[1]" ValueSetID="TESTS" BindingStrength="R" BindingLocation="1"/>', "fail"],
  ['<ValueSet Path="4[1]" ValueSetID="TESTS:SEX" BindingStrength="R" BindingLocation="1"/>', "pass"],
  ['<IZSetID Parent="." Element="3[*]"/>', "fail"],
  ['<SubContext Path="3[*]" MinOccurrence="2"><PlainText Path="." Text="11"/></SubContext>', "fail"],
  [`<XOR>${YES}${YES}</XOR>`, "fail"],
  [`<IMPLY>${NO}${JAVA}</IMPLY>`, "pass"],
  [`<IMPLY>${YES}${JAVA}</IMPLY>`, "inconclusive"],
  [`<FORALL>${YES}${JAVA}${NO}</FORALL>`, "fail"],
  [`<EXIST>${NO}${NO}${YES}</EXIST>`, "pass"],
  [`<NOT>${JAVA}</NOT>`, "inconclusive"],
  ["<NewKind/>", "inconclusive"],
];

async function guideWith(rules: string) {
  using folder = scratch();
  for (const name of ["profile.xml", "value_sets.xml"]) Deno.copyFileSync(`${GUIDE}/${name}`, folder.path(name));
  folder.write("rules.xml", `<ConformanceContext>${rules}</ConformanceContext>`);
  return await loadSpec(folder.dir, { messageId: "final" });
}

for (const [expression, expected] of EXPRESSIONS) {
  Deno.test(`an IGAMT expression: ${expression}`, async () => {
    const constraint =
      `<Constraint ID="T"><Description>d</Description><Assertion>${expression}</Assertion></Constraint>`;
    const own = await guideWith(`<Constraints><Segment><ByID ID="PID_C">${constraint}</ByID></Segment></Constraints>`);
    const found = await problems(own, result("PID|1||11~22|F|19800229|2951-2~22298006", OBR));
    assert.equal(found.length, expected === "fail" ? 1 : 0);
    if (expected === "inconclusive") assert.ok(own.unchecked.some(({ rule }) => rule === "T: d"));
  });
}

Deno.test("an IGAMT guide: co-constraints and patterns in any order", async () => {
  const own = await guideWith(`
    <OrderIndifferent><Context List="3[*].2[*]"><Pattern><Trigger><ErrorMessage>Sodium is wanted.</ErrorMessage>
      <Assertion><PlainText Path="1[1].3[1].1[1]" Text="2951-2"/></Assertion></Trigger></Pattern></Context></OrderIndifferent>
    <CoConstraints><Segment><ByID ID="OBX_C"><CoConstraint><Description>Sodium is in mmol/L.</Description><Assertion>
      <PlainCoConstraint KeyPath="3[1].1[1]" KeyValue="2951-2"><PlainText Path="4[1]" Text="mmol/L"/></PlainCoConstraint>
    </Assertion></CoConstraint></ByID></Segment></CoConstraints>`);
  assert.deepEqual(await problems(own, good()), []);
  assert.deepEqual(await problems(own, changed("OBX-4", "g")), ["error statement OBX-4"]);
  assert.deepEqual(await problems(own, changed("OBX-3.1", "1-8").set("OBX-4", "g")), ["error statement MSH"]);
});

Deno.test("an IGAMT guide: where no rule says what MSH-21 means, a message that fits one candidate passes", async () => {
  const own = await loadSpec(`${GUIDE}/profile.xml`);
  const draft = result(PID, OBR, OBX, "ZPI|Rex");
  const [warning, ...others] = await validate(draft, { spec: own });
  assert.deepEqual([warning.severity, warning.code, others], ["warning", "ambiguous-message", []]);
  assert.match(warning.text, /from final, draft; checked as draft/);
  assert.deepEqual(await problems(own, draft.set("PID-3", "")), ["error ambiguous-message MSH-21"]);
});

Deno.test("an IGAMT guide: composites are compared whole", async () => {
  const own = await guideWith(`<Constraints><Group><ByName Name="ORDER"><Constraint ID="T"><Assertion>
    <ComplexPathValue Path1="2[1].1[1].3[1]" Operator="EQ" Path2="2[2].1[1].3[1]"/>
  </Assertion></Constraint></ByName></Group></Constraints>`);
  assert.deepEqual(await problems(own, result(PID, OBR, OBX, OBX.replace("LN", "LN^"))), []);
  assert.deepEqual(await problems(own, result(PID, OBR, OBX, OBX.replace("^^", "^Na^"))), ["error statement OBX[1]-3"]);
});

Deno.test("an IGAMT guide: two exports in one folder keep their own rules and codes, in an early layout too", async () => {
  using folder = scratch();
  const profile = Deno.readTextFileSync(`${GUIDE}/profile.xml`).replace('Binding="SEX"', 'Table="SEX"');
  for (const [event, sex] of [["R01", "F"], ["R03", "M"]]) {
    Deno.mkdirSync(folder.path(event));
    folder.write(`${event}/profile.xml`, profile.replaceAll('Event="R01"', `Event="${event}"`));
    folder.write(
      `${event}/rules.xml`,
      `<ConformanceContext><Constraints><Segment><ByID ID="OBR_C"><Constraint><Assertion>
        <PlainText Path="2[1]" Text="${sex}"/></Assertion></Constraint></ByID></Segment></Constraints></ConformanceContext>`,
    );
    folder.write(
      `${event}/sets.xml`,
      `<ValueSetLibrary><ValueSetDefinition BindingIdentifier="SEX"><ValueElement Value="${sex}"/></ValueSetDefinition>
      </ValueSetLibrary>`,
    );
  }
  const own = await loadSpec(folder.dir);
  const final = () => changed("MSH-21", "final");
  assert.deepEqual(await problems(own, final()), []);
  assert.deepEqual(await problems(own, final().set("MSH-9.2", "R03")), [
    "error table-value PID-4",
    "error statement OBR-2",
  ]);
});

Deno.test("an IGAMT guide: Truncated values are cut to the shorter, and times then keep their zones", () => {
  const cases: [string, string, string, number][] = [
    ["DTM", "202601021200-0500", "20260102170059+0000", 0],
    ["DTM", "202601021200-0500", "20260102120059+0000", 1],
    ["DTM", "2026013123-0500", "202602010430+0000", 0],
    ["DTM", "20260102-0500", "202601022330+0900", 0],
    ["DTM", "202601021200", "20260102120059+0900", 0],
    ["TM", "1200-0500", "160000.5+0000", 1],
    ["NM", "1.2", "1.29", 0],
    ["ST", "AB", "ABC", 0],
  ];
  for (const [type, a, b, order] of cases) assert.equal(Math.sign(orderOf(a, b, type, true)!), order, `${a} ${b}`);
});

Deno.test("an IGAMT guide: a rule with an unknown attribute is not checked, and the attribute is named", async () => {
  const own = await guideWith(`<Constraints><Segment><ByID ID="PID_C">
    <Constraint ID="T" Scope="none"><Assertion>${NO}</Assertion></Constraint></ByID></Segment></Constraints>`);
  assert.deepEqual(await problems(own, good()), []);
  assert.ok(own.unchecked.some(({ reason }) => reason === "the unknown attribute Scope of <Constraint>"));
});

Deno.test("an IGAMT guide: of the messages that fit MSH-21, the best is used and named", async () => {
  const claims = (id: string) =>
    `<ByID ID="${id}"><Constraint Target="1[1].21[*]"><Assertion>
      <PlainText Path="1[1].21[*]" Text="CLINIC-F"/></Assertion></Constraint></ByID>`;
  for (const ids of [["final", "draft"], ["final"]]) {
    using folder = scratch();
    Deno.copyFileSync(`${GUIDE}/profile.xml`, folder.path("profile.xml"));
    const rules = `<Constraints><Message>${ids.map(claims).join("")}</Message></Constraints>`;
    folder.write("rules.xml", `<ConformanceContext>${rules}</ConformanceContext>`);
    const own = await loadSpec(folder.dir);
    const draft = result(PID, OBR, OBX, "ZPI|Rex").set("PID-3", "");
    assert.deepEqual(await problems(own, draft), ["warning ambiguous-message MSH-21", "error required PID-3"]);
    assert.match((await validate(draft, { spec: own }))[0].text, /checked as draft, under which it has the fewest/);
    assert.deepEqual(await problems(own, good()), ids.length > 1 ? ["warning ambiguous-message MSH-21"] : []);
  }
});
