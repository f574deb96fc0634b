import assert from "node:assert/strict";
import { parse } from "../../../core/codec/message.ts";
import { outline } from "../../../core/tools/outline.ts";
import { ValueNamer } from "../../../trace/web/named_values.ts";
import { Problems } from "../../../trace/web/problems.ts";
import { framed, sample } from "../../support/wire.ts";

const PLAIN = sample({
  body: "PID|1||7~8^^^A&B||||19800229|F||||||||S^Single^99LOCAL\rNTE|1||A\\T\\B\rNTE|2||\\Xe9\\\r",
});

Deno.test("a page gets the values and meanings of show, each at its place in the text", async () => {
  const texts = [
    PLAIN,
    PLAIN.replaceAll("\r", "\r\n"),
    PLAIN.replaceAll("|", "#").replaceAll("^", "$"),
    `BHS|^~\\&|WARD\r${PLAIN}${PLAIN}BTS|2\r`,
    sample({ body: "OBX|1|TX|||a\rADD|b|c\rbroken line\rZZ1\rNTE|1\r" }),
  ];
  for (const text of texts) {
    const namer = new ValueNamer();
    const { values, decoded } = await namer.name(framed(text));
    const found = [];
    for (let [at, end] = [0, 0]; at < values.length; at += 3) {
      const start = end + values[at];
      const raw = framed(text).slice(start, end = start + values[at + 1]);
      const { path, meaning, isSegment } = namer.labels[values[at + 2]];
      if (decoded?.[at / 3] !== undefined && !text.includes("ADD")) assert.match(raw, /\\/);
      if (!isSegment) found.push([path, decoded?.[at / 3] ?? raw, meaning]);
    }
    const rows = (await outline(parse(text), { meanings: true })).filter(({ value }) => value !== undefined);
    assert.deepEqual(found, rows.map(({ path, value, meaning }) => [path, value, meaning]));
  }
});

Deno.test("refusals are grouped by their reason, apart from its ids", () => {
  const problems = new Problems();
  const reasons = ["No patient 700142", "No ward", "No patient 700977", "Error 204", "Error 207", undefined];
  const groups = reasons.map((reason) => problems.indexOf({ code: "refused", cause: "", fix: "", reason }));
  assert.deepEqual(groups, [0, 1, 0, 2, 3, 4]);
});
