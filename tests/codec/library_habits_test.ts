// What programmers try first with a message, a segment or a date.
import assert from "node:assert/strict";
import { inspect } from "node:util";
import { DateTime, parse } from "../../mod.ts";
import { MSH } from "./samples.ts";

const named = (name: string) => parse(`${MSH}\rPID|1||7||${name}\r`);

Deno.test("deepEqual compares the content of messages, segments and dates, edited or not", () => {
  const edited = (name: string) => named("X").set("PID-5", name);
  for (const make of [named, edited, (name: string) => edited(name).clone()]) {
    assert.deepEqual(make("A"), named("A"));
    assert.deepEqual(make("A").segment("PID"), named("A").segment("PID"));
    assert.notDeepEqual(make("A"), make("B"));
    assert.notDeepEqual(make("A").segment("PID"), make("B").segment("PID"));
  }
  assert.deepEqual(DateTime.parse("19810203"), DateTime.parse("19810203"));
  assert.notDeepEqual(DateTime.parse("19810203"), DateTime.parse("19810204"));
});

Deno.test("console.log and JSON.stringify show the content", () => {
  for (const show of [inspect, Deno.inspect, JSON.stringify] as ((value: unknown) => string)[]) {
    const message = named("X").set("PID-5", "ANNA");
    for (const value of [message, message.segment("PID")]) assert.match(show(value), /PID\|1\|\|7\|\|ANNA/);
    assert.match(show(DateTime.parse("19810203")), /1981-02-03/);
  }
});

Deno.test("a segment's name may be in lower case", () => {
  assert.deepEqual([named("A").segments("pid").length, named("A").segment("Pid")?.get(5)], [1, "A"]);
});

Deno.test("getAs then setAs keeps the parts of a surname, unless the surname changes", () => {
  const message = named("van Dam&van&Dam^ANNA");
  const name = message.getAs("XPN", "PID-5");
  assert.equal(message.setAs("XPN", "PID-5", { ...name, given: "ANNE" }).raw("PID-5"), "van Dam&van&Dam^ANNE^^^^");
  assert.equal(message.setAs("XPN", "PID-5", { ...name, family: "Berg" }).raw("PID-5"), "Berg^ANNA^^^^");
});

Deno.test("setAs DT writes the day that was meant, west and east of Greenwich", async () => {
  const script = `import { parse } from ${JSON.stringify(import.meta.resolve("../../core/codec/message.ts"))};
    const day = (date) => parse(${JSON.stringify(MSH)}).setAs("DT", "PID-7", date).get("PID-7");
    console.log(day(new Date("1961-02-03")), day(new Date(1961, 1, 3)), day(new Date(1961, 1, 3, 23, 30)));`;
  for (const TZ of ["America/Los_Angeles", "Pacific/Auckland"]) {
    const { stdout } = await new Deno.Command(Deno.execPath(), { args: ["eval", script], env: { TZ } }).output();
    assert.equal(new TextDecoder().decode(stdout), "19610203 19610203 19610203\n", TZ);
  }
});

Deno.test("an indented template literal loses no segment", () => {
  const expected = `${MSH}\nPID|1||7\nPV1|1|I\n`;
  assert.equal(`${parse(`${MSH}\n    PID|1||7\n\tPV1|1|I\n  `)}`, expected);
  assert.equal(`${parse(`\n    ${MSH}\n    PID|1||7\n    PV1|1|I\n  `)}`, expected);
  assert.equal(parse(`${MSH}\rNTE|1||a\n  ABC|b`).get("NTE-3"), "a\n  ABC");
});

Deno.test("getText reads past separators that the sender left unescaped", () => {
  const message = parse(`${MSH}\rOBX|1|TX|||H&E stain, 10^9 \\T\\ more\\.br\\end~next\rOBX|2|TX|||last`);
  assert.equal(message.getText("OBX-5"), "H&E stain, 10^9 & more\nend~next");
  assert.equal(message.getText("OBX[*]-5[*]"), "H&E stain, 10^9 & more\nend\nnext\nlast");
  assert.equal(message.getText("NTE-3"), "");
});
