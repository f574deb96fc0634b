// The small languages. Messages, files, dates and JSON values are fuzzed beside their other tests.
import assert from "node:assert/strict";
import * as fc from "fast-check";
import { parseAssignment, parseCondition } from "../../core/codec/condition.ts";
import { readJsonObjects } from "../../core/files/json_reader.ts";
import { parse } from "../../mod.ts";
import { fuzzing, ours, textOf } from "../support/fuzz.ts";
import { awkwardText, MSH, utf8 } from "./samples.ts";

const index = fc.constantFrom("1", "2", "3", "5", "18", "0", "01", "9999", "10000", "1e3", "99999999999999999999", "*");
const step = fc.tuple(fc.constantFrom("-N", "-N", ".N", "[N]", "[N", ""), index).map(([form, n]) =>
  form.replace("N", n)
);
const path = fc.tuple(fc.constantFrom("PID", "pid", "MSH", "ZZZ", "BTS", "P", ""), fc.array(step, { maxLength: 4 }))
  .map(([name, steps]) => name + steps.join(""));

function attempt(action: () => unknown) {
  try {
    action();
  } catch (error) {
    ours(error);
  }
}

Deno.test("fuzz: any path reads, writes and reads back, or gives our own error and changes nothing", async () => {
  await fc.assert(
    fc.property(path, awkwardText, (path, value) => {
      const text = `${MSH}\rPID|1||a~b^c&d||${value}\r`;
      const message = parse(text);
      for (const read of ["get", "getAll", "raw", "rawAll", "state"] as const) attempt(() => message[read](path));
      for (const type of ["XPN", "CX", "AD", "XTN", "XCN", "CWE", "HD", "TS", "DT"] as const) {
        attempt(() => message.getAs(type, path));
      }
      try {
        message.set(path, value);
      } catch (error) {
        return ours(error), assert.equal(`${message}`, text);
      }
      if (!path.includes("*")) assert.equal(parse(`${message}`).get(path), value);
    }),
    fuzzing(),
  );
});

Deno.test("fuzz: any condition or assignment works, or gives our own error", async () => {
  const rest = textOf([..."=!~<>()[]*+?\\^| ", "!=", "!~", "20240229", "1"]).map((text) => text.slice(0, 12));
  await fc.assert(
    fc.property(path, rest, (path, rest) => {
      const message = parse(`${MSH}\rPID|1||a~b^c&d\r`);
      attempt(() => assert.equal(typeof parseCondition(path + rest)(message), "boolean"));
      attempt(() => parseAssignment(path + rest)(message));
    }),
    fuzzing(),
  );
});

Deno.test("fuzz: a stream of JSON gives objects or our own error, the same wherever it is cut", async () => {
  const read = (...chunks: Uint8Array[]) =>
    Array.fromAsync(readJsonObjects(ReadableStream.from(chunks)), ({ line, value }) => [line, value()])
      .catch((error) => (ours(error), error.message));
  await fc.assert(
    fc.asyncProperty(textOf([...'{}[]",\\\n ', '{"a":"}"}', '{"é":1}']), fc.nat(), async (text, cut) => {
      const bytes = utf8(`{}${text}`);
      const at = cut % bytes.length;
      assert.deepEqual(await read(bytes.subarray(0, at), bytes.subarray(at)), await read(bytes));
    }),
    fuzzing(300, 2),
  );
});
