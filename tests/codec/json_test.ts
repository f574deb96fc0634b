import assert from "node:assert/strict";
import * as fc from "fast-check";
import { fromJson, HloError, parse, toJson } from "../../mod.ts";
import { fuzzing } from "../support/fuzz.ts";
import { awkwardText, MSH, utf8 } from "./samples.ts";

Deno.test("toJson puts each field at its number, and nests only what has parts", () => {
  const { format, charset, segments } = toJson(parse(`${MSH}\rPID|a\\T\\b|x~y^z&w|\\H\\hi\r`));
  assert.deepEqual([format, charset, segments[0][1], segments[0][9]], [1, "UNICODE UTF-8", "|", [["ADT", "A08"]]]);
  assert.deepEqual(segments[1], ["PID", "a&b", ["x", ["y", ["z", "w"]]], { raw: "\\H\\hi", text: "hi" }]);
});

Deno.test("fromJson refuses a value that would leave its place, or an edit that would be ignored", () => {
  const withField = (field: unknown) => ({ segments: [["MSH", "|", "^~\\&"], ["NTE", field]] });
  assert.equal(`${fromJson(withField("a|b"))}`, "MSH|^~\\&\rNTE|a\\F\\b\r");
  for (const field of [{ raw: "a|b" }, { raw: "a\rPID" }, { raw: "\\H\\a", text: "b" }, [[[["deep"]]]], 7, null]) {
    assert.throws(() => fromJson(withField(field)), /segment 2, field 1/);
  }
  assert.throws(() => fromJson({ ...withField(""), format: 2 }), /"format"/);
});

Deno.test("property: to JSON and back gives the same segments", async () => {
  await fc.assert(
    fc.property(fc.constantFrom(MSH, "MSH|^~&|A", "MSH|^~\\&#|A"), awkwardText, (header, body) => {
      const message = parse(utf8(`${header}\rNTE|${body}\r`));
      const back = fromJson(JSON.parse(JSON.stringify(toJson(message))));
      assert.deepEqual(back.toBytes(), utf8(message.segments().join("\r") + "\r"));
    }),
    fuzzing(),
  );
});

Deno.test("fuzz: any JSON gives a message or our own error", async () => {
  const nearly = fc.jsonValue().map((value) => ({ segments: [["MSH", "|", "^~\\&", value], value] }));
  await fc.assert(
    fc.property(fc.oneof(fc.jsonValue(), nearly), (json) => {
      try {
        assert.equal(fromJson(json).get("MSH-1"), "|");
      } catch (error) {
        if (!(error instanceof HloError)) throw error;
      }
    }),
    fuzzing(),
  );
});

Deno.test("a message from JSON is written in the set that a new MSH-18 names", () => {
  const message = fromJson(toJson(parse(`${MSH}\rNTE|é`))).set("MSH-18", "8859/1");
  assert.deepEqual([...message.toBytes().slice(-2)], [0xe9, 0x0d]);
});
