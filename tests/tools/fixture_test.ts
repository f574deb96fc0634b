import assert from "node:assert/strict";
import simpleHl7 from "npm:simple-hl7@3.3.0";
import { FIXTURE_TYPES, FIXTURE_VERSIONS, OTHER_FIXTURE_TYPES } from "../../core/tools/fixture/built_ins.ts";
import { fixture, type FixtureOptions, fixtures, validate } from "../../mod.ts";

const HEADER = "MSH|^~\\&|A|||||||{{controlId}}\r";
const all = (...args: Parameters<typeof fixtures>) => Array.fromAsync(fixtures(...args));
const filled = async (text: string, options?: FixtureOptions) =>
  (await all(`${HEADER}ZZZ|${text}`, options)).map((message) => message.raw("ZZZ").slice(4));

Deno.test("fixtures: every built-in one is valid in every version, and simple-hl7 reads it alike", async () => {
  for (const version of FIXTURE_VERSIONS) {
    const made = await all(FIXTURE_TYPES, { version, seed: version, count: 3 });
    assert.equal(made.length, 33);
    for (const message of made) {
      assert.equal(message.header.version, version);
      assert.deepEqual(await validate(message), []);
      const theirs = new simpleHl7.Parser().parse(message.toString());
      assert.equal(theirs.segments.length + 1, message.segments().length);
      assert.equal(theirs.getSegment("PID").getComponent(5, 2), message.get("PID-5.2"));
    }
  }
});

Deno.test("fixtures: a seed fixes every byte, and no seed fixes none", async () => {
  const text = async (seed?: number) => (await all(FIXTURE_TYPES, { seed, count: 2 })).join("");
  assert.equal(await text(1), await text(1));
  assert.notEqual(await text(1), await text(2));
  assert.notEqual(await text(), await text());
  // People keep seeded output as expected results, so a change to it breaks their tests.
  const admit = await fixture("adt_a01", { seed: 1 });
  assert.deepEqual([admit.get("MSH-7"), admit.get("PID-3"), admit.get("PID-5")], [
    "20250620082400+0000",
    "38539350",
    "ZZCrooks",
  ]);
});

Deno.test("fixtures: control ids and patients do not repeat, even where a source does", async () => {
  const made = await all(["ADT^A08", "ADT^A08"], { seed: 1, count: 1000 });
  assert.equal(new Set(made.map(({ header }) => header.controlId)).size, 2000);
  assert.equal(new Set(made.map((message) => message.get("PID-3"))).size, 1000);
  assert.ok(made.every(({ header }) => header.controlId.length <= 20));
});

Deno.test("fixtures: one patient carries through a stay, in one run or in three", async () => {
  const types = ["ADT^A01", "ORU^R01", "ADT^A03"];
  const stay = await all(types, { seed: "s" });
  assert.equal(new Set(stay.map((message) => message.raw("PID") + message.get("PV1-19"))).size, 1);
  assert.ok(stay[0].header.time < stay[1].header.time && stay[1].header.time < stay[2].get("PV1-45"));
  assert.deepEqual(
    (await Promise.all(types.map((type) => fixture(type, { seed: "s" })))).map(String),
    stay.map(String),
  );
});

Deno.test("fixtures: without a seed the last message is of now", async () => {
  const [, last] = await all(["ADT^A01", "ADT^A03"]);
  assert.ok(Math.abs(+last.getAs("TS", "MSH-7")!.toDate()! - Date.now()) < 60_000);
});

Deno.test("fixtures: overrides take components and placeholders", async () => {
  const set = ["PID-5={{Last Name}}^{{counter 007}}", "PID-8=U"];
  const made = await all("ADT^A01", { set, data: [{ "last name": "A^B" }, { "last name": null }] });
  assert.deepEqual(made.map((message) => message.raw("PID-5") + message.get("PID-8")), ["A\\S\\B^007U", "^008U"]);
});

Deno.test("fixtures: an override changes nothing but its own field", async () => {
  const plain = await fixture("ORU^R01", { seed: 1 });
  assert.equal(`${await fixture("ORU^R01", { seed: 1, set: ["OBX-5=1"] })}`, `${plain.set("OBX-5", 1)}`);
});

Deno.test("templates: times are relative to the start, and keep its offset", async () => {
  assert.deepEqual(await filled("{{now}}|{{ now - 1d+90m }}|{{today-40y}}", { start: "2024-03-01T00:30-05:00" }), [
    "20240301003000-0500|20240229020000-0500|19840301",
  ]);
});

Deno.test("templates: numbers and picks cover their range and no more", async () => {
  assert.deepEqual(
    new Set(await filled("{{number -0.1 0.1}}", { count: 60, seed: 1 })),
    new Set(["-0.1", "0.0", "0.1"]),
  );
  assert.deepEqual(new Set(await filled("{{pick a|b, c}}", { count: 30, seed: 1 })), new Set(["a\\F\\b", "c"]));
  assert.match((await filled("{{uuid}}"))[0], /^[\da-f]{8}-[\da-f]{4}-4[\da-f]{3}-8[\da-f]{3}-[\da-f]{12}$/);
});

Deno.test("templates: a value stays one value, and is not filled again", async () => {
  const v = "a|b^c\rPID|{{now}}$&\\";
  const message = await fixture(`${HEADER}NTE|1||{{v}}|\\X7B\\{`, { data: [{ v }] });
  assert.deepEqual([message.get("NTE-3"), message.get("NTE-4"), message.segments().length], [v, "{{", 2]);
});

Deno.test("templates: a mistake is refused with its cause", async () => {
  const cases: [string, RegExp, FixtureOptions?][] = [
    ["{{constructor}}", /no such placeholder/],
    ["{{Deno.exit()}}", /no such placeholder/],
    ["{{now", /segment 2 has no }}/],
    ["{{number 2 1}}", /two numbers/],
    ["{{now+99999y}}", /years 1000 to 9999/],
    ["{{date d}}", /row 2 .*one meaning/, { data: [{ d: "2024-01-02" }, { d: "01/02/2024" }] }],
    ["{{d}}", /list or an object/, { data: [{ d: [1] }] }],
    ["x", /no placeholder names/, { data: [{ d: 1 }] }],
    ["{{counter}}".repeat(10_000), /more than 10000/],
    ["{{d}}".repeat(70), /passes 67108864/, { data: [{ d: "x".repeat(1 << 20) }] }],
    ["x", /whole number/, { count: 1.5 }],
  ];
  for (const [text, cause, options] of cases) await assert.rejects(filled(text, options), cause);
  await assert.rejects(fixture("ADT^A99"), /no built-in fixture ADT\^A99/);
  await assert.rejects(fixture("ADT^A01", { version: "2.9" }), /version 2.9/);
});

Deno.test("fixture: a number in the data is written without an exponent", async () => {
  const made = await fixture("ORU^R01", { set: ["OBX-5={{value}}"], data: [{ value: 1e-7 }] });
  assert.equal(made.get("OBX-5"), "0.0000001");
});

Deno.test("fixtures: a pre-admission, an update and the cancellations are valid, and fit the stay", async () => {
  for (const version of FIXTURE_VERSIONS) {
    for (const type of OTHER_FIXTURE_TYPES) {
      assert.deepEqual(await validate(await fixture(type, { version })), [], `${type} ${version}`);
    }
  }
  const events = ["A05", "A01", "A11", "A02", "A12", "A03", "A13", "A31"];
  const stay = await all(events.map((event) => `ADT^${event}`), { seed: 1 });
  assert.deepEqual(stay.map((message) => message.get("EVN-1")), events);
  assert.equal(new Set(stay.map((message) => message.raw("PID"))).size, 1);
  assert.deepEqual([stay[4].raw("PV1-3"), stay[4].raw("PV1-6")], [stay[3].raw("PV1-6"), stay[3].raw("PV1-3")]);
  assert.deepEqual([stay[0].get("PV1-44"), stay[6].get("PV1-45"), stay[7].get("PV1-19")], ["", "", ""]);
});
