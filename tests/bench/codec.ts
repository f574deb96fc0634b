// The codec against its peers, side by side: deno task bench codec
// Each library does the same work through its own quickest interface, and must give the same answer.
// deno-lint-ignore-file no-explicit-any
import assert from "node:assert/strict";
import { Hl7Field, Hl7Message, Hl7Segment } from "npm:@medplum/core@5.0.10";
import hl7parser from "npm:hl7parser@1.0.1";
import { Message as ClientMessage } from "npm:node-hl7-client@4.0.0";
import simple from "npm:simple-hl7@3.3.0";
import { createMessage, type Message, parse } from "../../mod.ts";

const ROUNDS = 9;
const ROUND_MS = 40;
const TEXT = Deno.readTextFileSync(new URL("../../testdata/messages/oru_r01.hl7", import.meta.url)).trimEnd();
const PATHS = ["MSH-10", "PID-3.1", "PID-5.1", "OBR-4.2", "OBX-5"];
const DOTTED = PATHS.map((path) => path.replace("-", "."));
const RESULTS = Array.from({ length: 8 }, (_, n) => [`${n + 1}`, `100${n}-0`, `Analyte ${n}`, `${n}.5`]);
const simpleParser = new simple.Parser();

type Contest = Record<string, () => unknown>;

const fiveFields: Contest = {
  "hlo"() {
    const message = parse(TEXT);
    return PATHS.map((path) => message.get(path));
  },
  "hl7parser"() {
    const message = hl7parser.create(TEXT);
    return DOTTED.map((path) => message.get(path).toString());
  },
  "@medplum/core"() {
    const message = Hl7Message.parse(TEXT);
    const get = (name: string, field: number, component: number) =>
      message.getSegment(name)!.getComponent(field, component);
    return [get("MSH", 10, 1), get("PID", 3, 1), get("PID", 5, 1), get("OBR", 4, 2), get("OBX", 5, 1)];
  },
  "simple-hl7"() {
    const message = simpleParser.parse(TEXT);
    const pid = message.getSegment("PID");
    return [
      message.header.getField(8),
      pid.fields[2].value[0].value[0][0].value[0],
      pid.getComponent(5, 1),
      message.getSegment("OBR").getComponent(4, 2),
      message.getSegment("OBX").getField(5),
    ];
  },
  "node-hl7-client"() {
    const message = new ClientMessage({ text: TEXT });
    return DOTTED.map((path) => message.get(path).toString());
  },
};

// The work is on 1,000 different messages in turn, so that nothing can be kept from one call to the next.
const OBX_COUNT = parse(TEXT).segments("OBX").length;
const LAST_RESULT = `OBX[${OBX_COUNT}]-5`;
const FOUR = PATHS.slice(0, 4);
const FOUR_DOTTED = DOTTED.slice(0, 4);
const FEED = Array.from({ length: 1000 }, (_, n) => {
  const message = parse(TEXT).set("MSH-10", `ID${n}`).set("PID-3.1", 100000 + n * 7)
    .set("PID-5.1", `TEST${"X".repeat(n % 9)}`).set(LAST_RESULT, `${n}.5`);
  return new TextDecoder().decode(message.toBytes());
});

function overFeed<T>(feed: T[], read: (input: T) => unknown): () => unknown {
  let at = 0;
  return () => read(feed[at++ % feed.length]);
}

function byHlo(feed: (string | Uint8Array)[], read = (message: Message): unknown => message.get(LAST_RESULT)) {
  return overFeed(feed, (input) => {
    const message = parse(input);
    return [...FOUR.map((path) => message.get(path)), read(message)];
  });
}

function byHl7parser(feed: string[], read = (results: any): unknown => results.get(OBX_COUNT - 1).get(5).toString()) {
  return overFeed(feed, (text) => {
    const message: any = hl7parser.create(text);
    return [...FOUR_DOTTED.map((path) => message.get(path).toString()), read(message.get("OBX"))];
  });
}

function lastResult(read?: (message: Message) => string): Contest {
  return { "hlo": byHlo(FEED, read), "hl7parser": byHl7parser(FEED) };
}

const everyResult: Contest = {
  "hlo": byHlo(FEED, (message) => message.getAll("OBX[*]-5")),
  "hl7parser": byHl7parser(FEED, (results) => results.toArray().map((obx: any) => obx.get(5).toString())),
};

/** The feed with a change, each text as flat as one that was read from a file. */
const changed = (from: string | RegExp, to: string) => FEED.map((text) => `${Buffer.from(text.replaceAll(from, to))}`);
const LAST_VALUE = /(?<=Anion gap\^LN\|\|)[^|]*/g;
const FORMS: Record<string, (string | Uint8Array)[]> = {
  "LF": changed("\r", "\n"),
  "CRLF": changed("\r", "\r\n"),
  "\\X0D\\ in the value": changed(LAST_VALUE, "first line\\X0D\\second line\\X0D\\\\X0A\\third"),
  "other escapes in the value": changed(LAST_VALUE, "tea \\T\\ toast\\.br\\1\\S\\2"),
  "a Cyrillic name": changed("BORIS", "БОРИС"),
  "ASCII bytes": FEED.map((text) => Buffer.from(text)),
  "UTF-8 bytes": changed("BORIS", "BORÍS").map((text) => Buffer.from(text)),
  "Latin-1 bytes": changed("BORIS", "BORÍS").map((text) => Buffer.from(text, "latin1")),
};

// These count the values after the header. Only hlo, hl7parser and node-hl7-client also unescape them.
function countNodes(message: any): number {
  let count = 0;
  const walk = (node: any, depth: number) =>
    depth === 0 ? node.toString() && count++ : node.forEach((child: any) => walk(child, depth - 1));
  message.forEach((segment: any, at: number) => {
    if (at > 0) segment.forEach((field: any, number: number) => number > 0 && walk(field, 3));
  });
  return count;
}

function countSimple(node: any): number {
  if (typeof node === "string") return node ? 1 : 0;
  let count = 0;
  for (const child of Array.isArray(node) ? node : node.fields ?? node.value) count += countSimple(child);
  return count;
}

const everyValue: Contest = {
  "hlo"() {
    let count = 0;
    for (const segment of parse(TEXT).segments().slice(1)) segment.forEachValue((value) => value && count++);
    return count;
  },
  "hl7parser": () => countNodes(hl7parser.create(TEXT)),
  "@medplum/core"() {
    let count = 0;
    for (const { fields } of Hl7Message.parse(TEXT).segments.slice(1)) {
      for (let at = 1; at < fields.length; at++) {
        for (const repetition of fields[at].components) {
          for (const component of repetition) {
            if (component.includes("&")) count += component.split("&").filter(Boolean).length;
            else if (component) count++;
          }
        }
      }
    }
    return count;
  },
  "simple-hl7": () => countSimple(simpleParser.parse(TEXT).segments),
  "node-hl7-client": () => countNodes(new ClientMessage({ text: TEXT })),
};

function buildNodes(message: any): string {
  const fill = (segment: any, values: Record<string, string>) => {
    for (const place in values) segment.set(`${segment.name}.${place}`, values[place]);
  };
  const pid = message.addSegment("PID");
  fill(pid, { "1": "1", "3.1": "100002", "3.5": "MR", "5.1": "TESTPATIENT", "5.2": "BORIS", "8": "M" });
  for (const [id, code, name, value] of RESULTS) {
    fill(message.addSegment("OBX"), {
      "1": id,
      "2": "NM",
      "3.1": code,
      "3.2": name,
      "3.3": "LN",
      "5": value,
      "11": "F",
    });
  }
  return message.toString();
}

const HEADER = "MSH|^~\\&|LAB||||20260102101500||ORU^R01|1|P|2.5";

// @medplum/core and simple-hl7 do not escape what they are given.
const buildAndWrite: Contest = {
  "hlo"() {
    const header = { sendingApplication: "LAB", time: "20260102101500", controlId: "1", version: "2.5" };
    const message = createMessage({ type: "ORU", event: "R01", ...header });
    message.addSegment("PID", "1", "", ["100002", "", "", "", "MR"], "", ["TESTPATIENT", "BORIS"], "", "", "M");
    for (const [id, code, name, value] of RESULTS) {
      message.addSegment("OBX", id, "NM", [code, name, "LN"], "", value, "", "", "", "", "", "F");
    }
    return message.toString();
  },
  "hl7parser": () => buildNodes(hl7parser.create(HEADER)),
  "@medplum/core"() {
    const segment = (...fields: (string | string[])[]) =>
      new Hl7Segment(fields.map((field) => new Hl7Field([typeof field === "string" ? [field] : field])));
    return new Hl7Message([
      segment("MSH", "^~\\&", "LAB", "", "", "", "20260102101500", "", ["ORU", "R01"], "1", "P", "2.5"),
      segment("PID", "1", "", ["100002", "", "", "", "MR"], "", ["TESTPATIENT", "BORIS"], "", "", "M"),
      ...RESULTS.map(([id, code, name, value]) =>
        segment("OBX", id, "NM", [code, name, "LN"], "", value, "", "", "", "", "", "F")
      ),
    ]).toString();
  },
  "simple-hl7"() {
    const message = new simple.Message("LAB", "", "", "", "20260102101500", "", ["ORU", "R01"], "1", "P", "2.5");
    message.addSegment("PID", "1", "", ["100002", "", "", "", "MR"], "", ["TESTPATIENT", "BORIS"], "", "", "M");
    for (const [id, code, name, value] of RESULTS) {
      message.addSegment("OBX", id, "NM", [code, name, "LN"], "", value, "", "", "", "", "", "F");
    }
    return message.toString();
  },
  "node-hl7-client": () => buildNodes(new ClientMessage({ text: HEADER })),
};

// The same message, set one value at a time, by the libraries that can.
const valueByValue: Contest = {
  "hlo"() {
    const message = parse(HEADER);
    message.addSegment("PID").set(1, "1").set("3.1", "100002").set("3.5", "MR")
      .set("5.1", "TESTPATIENT").set("5.2", "BORIS").set(8, "M");
    for (const [id, code, name, value] of RESULTS) {
      message.addSegment("OBX").set(1, id).set(2, "NM").set("3.1", code).set("3.2", name).set("3.3", "LN")
        .set(5, value).set(11, "F");
    }
    return message.toString();
  },
  "hl7parser": buildAndWrite["hl7parser"],
  "node-hl7-client": buildAndWrite["node-hl7-client"],
};

function microseconds(work: () => unknown): number {
  const start = performance.now();
  let runs = 0;
  do {
    // A search makes the runtime finish a string that was only promised.
    for (let n = 0; n < 20; n++, runs++) {
      const result = work();
      if (typeof result === "string" && result.indexOf("OBX") < 0) throw new Error("no segments were written");
    }
  } while (performance.now() - start < ROUND_MS);
  return (performance.now() - start) * 1000 / runs;
}

/** Turns alternate and each keeps its best, so that a busy machine slows all alike. */
function bestTimes(contest: Contest): Map<string, number> {
  const best = new Map(Object.keys(contest).map((name) => [name, Infinity]));
  for (let round = 0; round < ROUNDS; round++) {
    for (const [name, time] of best) best.set(name, Math.min(time, microseconds(contest[name])));
  }
  return best;
}

function race(title: string, contest: Contest): void {
  const answer = (work: () => unknown) => String(work()).trimEnd().replaceAll("\n", "\r");
  const answers = new Map(Object.entries(contest).map(([name, work]) => [name, answer(work)]));
  for (const [name, given] of answers) assert.equal(given, answers.get("hlo"), `${title}: ${name}`);
  const best = bestTimes(contest);
  const ours = best.get("hlo")!;
  const peers = [...best].filter(([name]) => name !== "hlo").sort((a, b) => a[1] - b[1]);
  console.log(`${title}: ${(peers[0][1] / ours).toFixed(1)}x ${peers[0][0]}, the fastest peer`);
  console.log(
    `  ${[["hlo", ours] as const, ...peers].map(([name, time]) => `${name} ${time.toFixed(2)} µs`).join(", ")}`,
  );
}

race(`parse a ${(TEXT.length / 1000).toFixed(1)} KB ORU and read five fields`, fiveFields);
race(
  `parse 1,000 different ORUs and read five fields, one being ${LAST_RESULT}`,
  lastResult(),
);
race(
  "the same, by getAll().at(-1), where only hlo reads every OBX-5",
  lastResult((it) => it.getAll("OBX[*]-5").at(-1)!),
);
race("the same, by segments().at(-1)", lastResult((it) => it.segments("OBX").at(-1)!.get(5)));
race("the same, where both read every OBX-5", everyResult);
race("parse and read every value", everyValue);
race("build and write", buildAndWrite);
race("build value by value and write", valueByValue);

const forms = Object.entries({ "plain": FEED, ...FORMS }).map(([name, feed]) => [name, byHlo(feed)]);
const [[, plain], ...others] = bestTimes(Object.fromEntries(forms));
console.log(`parse and read five fields, against the plain text (${plain.toFixed(2)} µs)`);
for (const [name, time] of others) console.log(`  ${name}: ${(time / plain).toFixed(1)}x the time`);
