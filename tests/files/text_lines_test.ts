import assert from "node:assert/strict";
import * as fc from "fast-check";
import { MSH } from "../codec/samples.ts";
import { fuzzing } from "../support/fuzz.ts";
import { read } from "./read.ts";

const PHRASES = [
  "TRACE TRICUSPID REGURGITATION",
  "SEVERE STENOSIS",
  "INFO given to the ward",
  "WARNING: lipaemic",
  "ERROR at 09:15",
  "02/03/2031 09:15:00 phoned",
  "2031-02-03 09:15:00 repeated",
  "2031-02-03 09:15:00 INFO pump alarm",
  "Feb  3 09:15:00",
  "09:15:00.250",
  "[INFO] none",
  "From: lab@example.org",
  "Sent from my desk",
  "*** CRITICAL ***",
  "# of cores: 3",
  "-----",
  "-- ",
  "FTS pending",
  "CHF",
  "Normal, no effusion",
  `the patient's "own" words;`,
  "(see above)",
  "[left]",
  "[FS]",
  "+++",
  "<5 mm",
  "7",
];
const line = fc.array(fc.constantFrom(...PHRASES), { maxLength: 2 }).map((words) => words.join(" "));
const report = fc.record({
  start: fc.constantFrom("NTE|1||", "OBX|1|TX|REP||", "ZNT|1|Note for "),
  lines: fc.array(line, { minLength: 1, maxLength: 5 }).filter((lines) => lines.at(-1) !== ""),
  isLast: fc.boolean(),
});
type Report = { start: string; lines: string[]; isLast: boolean };

const linesOf = (
  { start, lines, isLast }: Report,
  id: number,
) => [MSH.replace("|1|T|", `|${id}|T|`), `PID|1||${id}`, `${start}first`, ...lines, ...isLast ? [] : ["SPM|1"]];
const json = JSON.stringify;
const csv = (text: string) => `"${text.replaceAll('"', '""')}"`;
const xml = (text: string) => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll("\r", "&#13;");
const STAMP = "03.02.2031 09:14:59,001 [main] DEBUG";

/** These mark where a message ends, so it must come back whole. */
const ENCLOSING: Record<string, [head: string, wrap: (text: string, n: number) => string]> = {
  "frames": ["", (text) => `\v${text}\x1c\r`],
  "frames in a log": ["", (text) => `${STAMP} got \v${text}\x1c\r\n${STAMP} stored\n`],
  "framed batches": ["", (text) => `\vBHS|^~\\&\r${text}BTS|1\r\x1c\r`],
  "JSON": ["", (text, n) => `${json({ n, text })}\n`],
  "JSON in a log": ["", (text) => `${STAMP} ${json({ text })}\n`],
  "CSV": ["id,message,state\n", (text, n) => `${n},${csv(text)},done\n`],
  "XML": ["", (text) => `<m><raw>${xml(text)}</raw></m>\n`],
  "SQL": ["", (text, n) => `INSERT INTO t VALUES(${n},'${text.replaceAll("'", "''")}');\n`],
  "base64": ["", (text) => `${json({ data: btoa(text) })}\n`],
};
const eachLine = (wrap: (line: string, n: number) => string) => (text: string) =>
  text.split(/\r\n?|\n/).slice(0, -1).map(wrap).join("");
const OPEN: typeof ENCLOSING = {
  "plain": ["", (text) => text],
  "titles": ["", (text, n) => `Message ${n}\n${text}\n`],
  "a log": ["", (text) => `${STAMP} got\n${text}${STAMP} stored\n`],
  "a log with brackets": ["", (text) => `${STAMP} got [${text.trimEnd()}]\n`],
  "a stamp on each line": ["", eachLine((line) => `${STAMP} ${line}\n`)],
  "a new stamp on each line": ["", eachLine((line, n) => `09:14:${10 + n} ${line}\n`)],
  "a quoted mail": ["", eachLine((line) => `> ${line}\n`)],
  "a line in each event": ["", eachLine((line, n) => `${json({ n, line })}\n`)],
  "a line in each row": ["n,segment\n", eachLine((line, n) => `${n},${csv(line)}\n`)],
  "a table": ["id,state,message\n", (text, n) => `${n},done,${text.trimEnd()}\n`],
  "a table with a last column": ["id\tmessage\tstate\n", (text, n) => `${n}\t${text.trimEnd()}\tdone\n`],
  "HTML": ["<html><body>", (text) => `<pre>${xml(text)}</pre>`],
  "spelled line ends": ["", (text) => `${text.replace(/\r\n?|\n/g, "<CR>")}\n`],
};

/** What a message says, without its line ends in any spelling. */
const charactersOf = (text: string) => text.replace(/\\X0A\\|\s/g, "");

Deno.test("fuzz: text over any lines comes back with every character, or as a guess or an error", async () => {
  const forms = fc.constantFrom(...Object.keys({ ...ENCLOSING, ...OPEN }));
  await fc.assert(
    fc.asyncProperty(
      fc.array(report, { minLength: 1, maxLength: 2 }),
      forms,
      fc.constantFrom("\r", "\n", "\r\n"),
      async (reports, form, end) => {
        const texts = reports.map((report, at) => linesOf(report, at + 1).join(end) + end);
        const [head, wrap] = ENCLOSING[form] ?? OPEN[form];
        const { found, broken } = await read(head + texts.map((text, at) => wrap(text, at + 1)).join(""));
        assert.equal(found.length + broken.length, texts.length);
        for (const { message, index, guess } of found) {
          const mustBeWhole = !guess || form in ENCLOSING;
          if (mustBeWhole) assert.equal(charactersOf(`${message}`), charactersOf(texts[index - 1]));
        }
        if (form in ENCLOSING) assert.deepEqual([broken, found.filter(({ guess }) => guess)], [[], []]);
      },
    ),
    fuzzing(1500),
  );
});

const STAMPS = [
  (n: number) => `2031-02-03 09:15:${10 + n},042 INFO  [worker-${n}]`,
  (n: number) => `2031-02-03T09:15:${10 + n}Z`,
  (n: number) => `Feb  3 09:15:${10 + n} gateway hl7[${n}]:`,
  (n: number) => `[09:15:${10 + n} ${n % 2 ? "INF" : "WRN"}]`,
  (n: number) => `${n % 2 ? "INFO" : "ERROR"}:gateway.mllp:`,
  (n: number) => `2/3/2031 9:15:${10 + n} AM -`,
  (n: number) => `INF|09:15:${10 + n}|INFO|`,
];
const ENTRIES = [
  "LOGGED stored",
  "LOGGED a||b",
  "LOGGED x^y",
  "LOGGED failed\n\tat LOGGED.run(A.java:1)",
  "LOGGED\n\nLOGGED too",
];

Deno.test("fuzz: no text of a log ends up in a message that is no guess", async () => {
  const entries = fc.array(fc.constantFrom(...ENTRIES), { maxLength: 2 });
  const message = fc.record({
    segments: fc.subarray(["PID|1||7||ZZTEST^ANNA", "NTE|1||fasting", "OBX|1|NM|K||4.1|||||F", "OBX|2|TX|R||clear"], {
      minLength: 1,
    }),
    between: fc.oneof({ arbitrary: fc.constant([]), weight: 4 }, { arbitrary: entries, weight: 1 }),
    after: entries,
  });
  const layout = fc.constantFrom("above", "before", "each", "framed");
  await fc.assert(
    fc.asyncProperty(
      fc.array(message, { minLength: 1, maxLength: 3 }),
      fc.constantFrom(...STAMPS),
      layout,
      fc.boolean(),
      async (messages, stamp, layout, starts) => {
        const log = (texts: string[], n: number) => texts.map((text) => `${stamp(n)} ${text}\n`).join("");
        const file = messages.map(({ segments, between, after }, n) => {
          const lines = [MSH, ...segments].map((text, at) =>
            layout === "each" || (layout === "before" && at === 0) ? log([text], n) : `${text}\n`
          );
          if (layout === "framed") return `\v${lines.join("")}\x1c\n${log(after, n + 1)}`;
          return lines.slice(0, -1).join("") + log(between, n) + lines.at(-1) + log(after, n + 1);
        }).join("");
        const { found } = await read(log(starts ? ["LOGGED up"] : [], 0) + file);
        for (const { message, guess } of found) if (!guess && starts) assert.doesNotMatch(`${message}`, /LOGGED/);
        if (!starts && messages.every(({ between }) => between.length === 0)) {
          for (const { message, guess } of found) if (!guess) assert.doesNotMatch(`${message}`, /LOGGED/);
        }
      },
    ),
    fuzzing(1500),
  );
});

Deno.test("a line that looks like a log's is kept as a guess, unless the file has others of its kind", async () => {
  const note = `${MSH}\nNTE|1||low\n`;
  const cases: [above: string, line: string, kept: boolean][] = [
    ["", "TRACE of blood", true],
    ["", "2031-02-03 09:15:00 INFO stored", true],
    ["INFO started\n", "TRACE of blood", true],
    ["2031-02-03 09:14:00 INFO started\n", "2031-02-03 09:15:00 phoned", true],
    ["Exported 2031-02-03 09:14:00\n", "Phoned 2031-02-03 09:15:00", true],
    ["2031-02-03 09:14:00 INFO started\n", "2031-02-03 09:15:00 WARN slow", false],
    ["From: a@example.org\n\n", "-- \nAnna", false],
  ];
  for (const [above, line, kept] of cases) {
    const { found: [{ message, guess }] } = await read(`${above}${note}${line}\n`);
    assert.deepEqual([message.get("NTE-3"), guess?.code], kept ? [`low\n${line}`, "joined-lines"] : ["low", undefined]);
  }
});

Deno.test("a word of three capitals in a report is neither a segment nor a trailer", async () => {
  for (const word of ["CHF", "FTS", "BTS-2"]) {
    const { found: [{ message }] } = await read(`\v${MSH}\rNTE|1||seen:\r${word}\r\rnegative\r\x1c\r`);
    assert.equal(message.get("NTE-3"), `seen:\n${word}\n\nnegative`);
  }
});
