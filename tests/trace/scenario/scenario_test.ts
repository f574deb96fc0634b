import assert from "node:assert/strict";
import { settingsOf } from "../../../core/engine/config/settings.ts";
import { readScenarios } from "../../../trace/scenario/files.ts";
import { recordingRules } from "../../../trace/scenario/recording_rules.ts";
import { explanationOf, junitOf } from "../../../trace/scenario/report.ts";
import { type RunOptions, runScenario } from "../../../trace/scenario/run.ts";
import { freshSeed } from "../../../trace/scenario/seed.ts";
import { Trace } from "../../../trace/trace.ts";
import { ROOT, scratch } from "../../support/cli.ts";
import { testEngine } from "../../support/engine.ts";
import { eventually } from "../../support/clock.ts";
import { ack, answers, field, freePort, mockPeer, sample, Wire } from "../../support/wire.ts";
import { RULES } from "../watched.ts";
import { environmentOf } from "../../../core/engine/environment.ts";

const settings = settingsOf();
const load = (path: string, seed = "1") => readScenarios([path], { settings, seed, vars: new Map([["v", "A|B"]]) });

async function runFile(path: string, seed?: string, options?: RunOptions) {
  const [found] = await load(path, seed);
  if ("error" in found) throw found.error;
  const result = await runScenario(found, environmentOf(settings), options);
  return { ...result, text: explanationOf(result).join("\n").replaceAll(path, "FILE") };
}

async function run(yaml: string | Uint8Array, seed?: string, options?: RunOptions) {
  using folder = scratch();
  return await runFile(folder.write("s.yaml", yaml), seed, options);
}

/** A scenario that sends to its own peer. Its steps start on line 3. */
const own = (...steps: string[]) => `peers: { p: { port: 0 } }\nsteps:\n${steps.map((it) => `  - ${it}\n`).join("")}`;

async function passes(yaml: string | Uint8Array) {
  const { outcome, text } = await run(yaml);
  assert.equal(outcome, "passed", text);
}

/** The bytes that a scenario sends. */
async function sentBy(yaml: string, seed?: string) {
  const chunks: Uint8Array[] = [];
  await run(yaml, seed, { record: (it) => it.event === "bytes" && it.from === "client" && chunks.push(it.bytes) });
  return Buffer.from(chunks[0]).toString("latin1");
}

Deno.test("a scenario of version 1 opens and passes", async () => {
  const { outcome, text } = await runFile(`${ROOT}testdata/scenarios/version_1.yaml`);
  assert.equal(outcome, "passed", text);
});

Deno.test("a scenario's numbers stay as typed, its variables are escaped, and its charset is used", async () => {
  const set = `[PID-3=00123, PID-4=2.50, "PID-5={{var.v}}", PID-6=é]`;
  const sent = await sentBy(own(`{ send: ADT^A01, to: p, charset: 8859/1, set: ${set} }`));
  assert.match(sent, /PID\|1\|\|00123\|2\.50\|A\\F\\B\|\xe9\|/);
});

Deno.test("a seed repeats a scenario's messages, and so does the seed that a run made", async () => {
  const yaml = own("{ send: ADT^A01, to: p }");
  const made = freshSeed();
  const [first, again, other] = [await sentBy(yaml, made), await sentBy(yaml, made), await sentBy(yaml, "2")];
  assert.equal(first, again);
  assert.notEqual(first, other);
  assert.ok(first.includes(`|${made.split("@")[1]}|`));
});

Deno.test("a scenario's recording has each exchange once, and a relayed message is no duplicate", async () => {
  await using site = await testEngine();
  const { port } = await site.engine.listen({ port: 0 });
  const message = JSON.stringify("MSH|^~\\&|A||||2026||ADT^A08|1|T|2.5");
  const trace = new Trace(RULES);
  const yaml = own(`{ send: ${message}, to: "127.0.0.1:${port}" }`, `{ send: ${message}, to: p }`, "receive: p");
  await run(yaml, "1", { record: (seen) => trace.push(seen) });
  const summary = trace.end(0).find((step) => step.event === "summary")!;
  assert.deepEqual([summary.messages, summary.accepted, summary.findings], [2, 2, {}]);
});

Deno.test("a recording has the rules on which a scenario's ends agree", async () => {
  using folder = scratch();
  const yaml = `peers: { p: { port: 0, framing: "02:03", ackMode: none } }
steps: [{ send: ADT^A01, to: "127.0.0.1:${freePort()}", framing: "02:03" }, { receive: p }]`;
  const [found] = await load(folder.write("s.yaml", yaml));
  assert.ok("steps" in found);
  const { rules, differing } = recordingRules([found], settings);
  assert.deepEqual([rules.framing, rules.ackMode, differing], ["02:03", undefined, ["ackMode"]]);
});

Deno.test("a failure gives the line, the field's name, and what was expected and came", async () => {
  const { outcome, text } = await run(own(
    "{ send: ADT^A01, to: p, as: a, set: [PID-8=F, PID-3.1=123] }",
    `receive: p\n    expect:\n      - PID-8=M\n      - PID-3.1=00123\n      - ZPI-1!=\n    count: { PID: 2..3 }`,
  ));
  assert.equal(outcome, "failed");
  assert.match(text, /FILE:6: PID-8=M does not hold\n {2}PID-8 {2}Administrative Sex\n {2}expected: M\n {2}actual: +F/);
  assert.match(text, /FILE:7: .*\n.*Patient Identifier List \/ Id.*\n.*00123\n.* 123/i);
  assert.match(text, /anything but \(empty\)\n.*no ZPI segment/);
  assert.match(text, /FILE:9: the count of PID is wrong\n.*\n.*2 to 3\n.* 1/);
});

Deno.test("equals compares with a file or an earlier message, but for the ignored paths", async () => {
  using folder = scratch();
  folder.write("sent.hl7", "MSH|^~\\&|A||||2026||ADT^A08|1|T|2.5\r\nPID|||7||DOE^JO|||F\r\n");
  folder.write("want.hl7", "MSH|^~\\&|A||||2027||ADT^A08|{{a.MSH-10}}|T|2.5\nPID|||7||DOE^AL|||M\nZPI|1\n");
  const yaml = own("{ send: sent.hl7, to: p, as: a }", "{ receive: p, equals: want.hl7, ignore: [MSH-7, PID-8] }");
  const { failures } = await runFile(folder.write("s.yaml", yaml));
  assert.deepEqual(failures.map((it) => [it.path, it.expected, it.actual]), [
    ["PID-5.2", "AL", "JO"],
    ["ZPI", "ZPI|1", "(no such segment)"],
  ]);
});

for (
  const [first, second, condition, holds] of [
    ["=A\\T\\B", "=A\\T\\B", "=", true],
    ["A\\T\\B", "A&B", "=", false],
    ["A\\T\\B", "A\\E\\T\\E\\B", "=", false],
    ["A\\T\\B", "A&B", "!=", true],
    ["A.B(", "A.B(", "~", true],
    ["A.B", "AxB", "~", false],
  ]
) {
  Deno.test(`a copied value in a condition is only text: ${second} ${condition} ${first} is ${holds}`, async () => {
    const { outcome, text } = await run(own(
      `{ send: ADT^A01, to: p, as: a, set: ['PID-5.1:=${first}', 'PID-6.1:=${second}'] }`,
      `{ receive: p, expect: ["PID-6.1${condition}{{a.PID-5.1}}"] }`,
    ));
    assert.equal(outcome, holds ? "passed" : "failed", text);
  });
}

Deno.test("a copied field keeps its parts, unless they would move their neighbours", async () => {
  await passes(own(
    `{ send: ADT^A01, to: p, as: a, set: ['PID-5:=A\\F\\^B&C~D'] }`,
    `{ send: ADT^A08, set: ["PID-6={{a.PID-5}}", "PID-9.1={{a.PID-5}}", "PID-10={{a.PID-5.2}}"] }`,
    "receive: p",
    `{ receive: p, expect: ['PID-6.1=A|', PID-6.2.2=C, "PID-6[2]=D", 'PID-9.1=A|^B&C~D', PID-9.2=, PID-10.1.2=C] }`,
  ));
});

Deno.test("values are copied and compared across delimiters, and a batch's members get their own ids", async () => {
  const header = "MSH|^~\\&|A||||2026||ADT^A08|{{controlId}}|T|2.5\r";
  await passes(own(
    `{ send: ${JSON.stringify("MSH#$~\\&#A####2026##ADT$A08#9#T#2.5\rPID#####A^B$C|D")}, to: p, as: odd }`,
    `{ send: ADT^A01, set: ["PID-5={{odd.PID-5}}"] }`,
    `{ send: ${JSON.stringify(`BHS|^~\\&\r${header}${header}BTS|2`)}, count: { MSA: 2 } }`,
    "receive: p",
    `{ receive: p, expect: ["PID-5={{odd.PID-5}}", PID-5.2=C|D] }`,
    "{ receive: p, as: batch }",
    `{ send: ADT^A01, expect: [MSA-1=AA], set: ["PID-3={{batch.MSH[1]-10}}"] }`,
    `{ receive: p, expect: ["PID-3!={{batch.MSH[2]-10}}"] }`,
  ));
});

Deno.test("a reply that cannot be made refuses its message, and fails the scenario", async () => {
  const reply = JSON.stringify("MSH|^~\\&|||||||ACK|1|T|2.5||||||8859/1\rMSA|AA|{{request.MSH-10}}|{{request.PID-5}}");
  const { outcome, text } = await run(
    own("{ send: ADT^A01, to: p, set: PID-5=李, expect: MSA-1=AE }", `{ receive: p, reply: ${reply} }`),
  );
  assert.equal(outcome, "failed");
  assert.match(text, /^step.*\nFILE:4: cannot make a canned reply: .*8859\/1/);
});

Deno.test("a template's line copies whole segments", async () => {
  const lines = ["MSH|^~\\&|||||||ACK|1|T|2.5", "{{request.ZZZ}}", "MSA|AA|{{request.MSH-10}}", "{{request.OBX[*]}}"];
  await passes(own(
    `{ send: ORU^R01, to: p, as: a, set: ["OBX[2]-5=a|b"], expect: ["OBX[2]={{a.OBX[2]}}"], count: { Z00: 0 } }`,
    `{ receive: p, reply: ${JSON.stringify(lines.join("\n"))} }`,
  ));
});

Deno.test("peers and sends take the keys of listeners and links", async () => {
  const port = freePort();
  for (
    const [peer, link] of [
      ["port: 0, framing: mllp2", "to: p, framing: mllp2, connection: per-message"],
      ["port: 0, ackMode: none", "to: p, ackMode: none"],
      [`connect: "127.0.0.1:${port}"`, `accept: ${port}`],
    ]
  ) {
    await passes(`peers: { p: { ${peer} } }\nsteps: [{ send: ADT^A01, as: a, ${link} }, { receive: p, equals: a }]`);
  }
  Deno.listen({ hostname: "127.0.0.1", port }).close();
});

Deno.test("a refusal fails a send unless the step expects it", async () => {
  const refusing = "{ receive: p, answer: AE closed }";
  assert.match((await run(own("{ send: ADT^A01, to: p }", refusing))).text, /refused with AE: closed[^]*\[refused\]/);
  await passes(own("{ send: ADT^A01, to: p, expect: [MSA-1=AE] }", refusing));
});

Deno.test("silence passes only where it is expected, and a failure shows the trace's finding", async () => {
  const send = "send: ADT^A01, to: p, within: 0.1";
  await passes(own(`{ ${send}, expect: nothing }`, "{ receive: p, fault: silence }"));
  await passes(own(`{ ${send}, expect: nothing, fault: unframed }`));
  const wrong = await run(own(`{ ${send} }`, "{ receive: p, fault: wrong-id }"));
  assert.equal(wrong.outcome, "failed");
  assert.match(wrong.text, /FILE:3: no acknowledgment[^]*finding \[.*WRONG-ID/);
  const open = "{ send: ADT^A01, to: p }";
  assert.match((await run(own(open, "{ receive: p, expect: nothing }"))).text, /a message came[^]*ADT\^A01/);
  assert.match((await run(own("{ send: ADT^A01, to: p, expect: nothing }"))).text, /a message came[^]*MSA-1 AA/);
  assert.match((await run(own("{ receive: p, within: 50ms }"))).text, /FILE:3: no message came within 0.05 s/);
  assert.deepEqual((await run(own(open))).warnings, ["p received 1 message that no step checked"]);
});

Deno.test("a later receive takes the application ack of a send", async () => {
  await using site = await testEngine({ handlers: { no: (_, context) => context.reply({ code: "AE" }) } });
  const { port } = await site.engine.listen({ port: 0, handler: "no" });
  await passes(`steps:
  - { send: ADT^A01, as: a, to: "127.0.0.1:${port}", set: [MSH-15=AL, MSH-16=AL], expect: [MSA-1=CA] }
  - { receive: a, expect: [MSA-1=AE, "MSA-2={{a.reply.MSA-2}}"] }`);
});

Deno.test("a scenario's port is closed whatever the result", async () => {
  const [port, closed] = [freePort(), freePort()];
  using taken = Deno.listen({ hostname: "127.0.0.1", port: 0 });
  const peers = `peers:\n  p: { port: ${port} }\n`;
  for (
    const [rest, expected, signal] of [
      ["steps: [{ send: ADT^A01, to: p }]", "passed"],
      ["steps: [{ send: ADT^A01, to: p, within: 0.05 }, { receive: p, fault: delay=60 }]", "failed"],
      [`steps: [{ send: ADT^A01, to: "127.0.0.1:${closed}" }]`, "unreachable"],
      [`  q: { port: ${taken.addr.port} }\nsteps: [{ receive: p }]`, "invalid"],
      ["steps: [{ receive: p, within: 60 }]", "interrupted", () => AbortSignal.timeout(100)],
    ] as const
  ) {
    assert.equal((await run(peers + rest, "1", { signal: signal?.() })).outcome, expected);
    Deno.listen({ hostname: "127.0.0.1", port }).close();
  }
});

Deno.test("a scenario reads alike with a byte-order mark, as UTF-16, and with any line end", async () => {
  const yaml = own(`send: ADT^A01\n    to: p\n    set:\t[PID-5.1=Müller]`, `{ receive: p, expect: [PID-5.1=Mü] }`);
  const wide = Buffer.from(`\ufeff${yaml}`, "utf16le");
  const saved = [`\ufeff${yaml}`, yaml.replaceAll("\n", "\r\n"), yaml.replaceAll("\n", "\r"), wide];
  for (const form of [...saved, Buffer.from(wide).swap16(), Buffer.from(yaml, "latin1")]) {
    assert.match((await run(form)).text, /FILE:6: [^]*expected: Mü\n.*actual: +Müller/);
  }
});

const SEND = "send: ADT^A01\n    to: p\n    ";
for (
  const [yaml, line, pattern] of [
    ["", 1, /tests nothing/],
    ["version: 2\nstages: []", 1, /version must be 1/],
    ["steps:\n\t- send: ADT^A01", 2, /Tabs/],
    ["peers:\n  p: { port: x }", 2, /port must be a whole number/],
    ["peers:\n  p:\n    port: 0\n    handler: ./a.ts", 4, /runs no code/],
    [own("send: ADT^A01"), 3, /needs the key to/],
    [own("send: ADT^A01\n    to: {{var.v}}"), 4, /to must be one value/],
    [own(`send: ADT^A01\n    to: "{{var.other}}"`), 4, /var.other}} has no value/],
    [own("send: ADT^A01\n    to: nowhere"), 4, /neither HOST:PORT/],
    [own("send: missing.hl7\n    to: p"), 3, /cannot read .*missing.hl7/],
    [own("send: ADT^Z99\n    to: p"), 3, /no built-in fixture/],
    [own(`${SEND}expcet: [MSA-1=AA]`), 5, /expcet is not a key of a send step/],
    [own(`${SEND}retries: 3`), 5, /retries has no use here/],
    [own(`${SEND}ackMode: odd`), 5, /ackMode must be/],
    [own(`${SEND}set:\n      - PID-8=F\n      - PID8`), 7, /not PATH=VALUE/],
    [own(`${SEND}set: ["PID-8={{later.PID-8}}"]`, "{ receive: p, as: later }"), 5, /no such placeholder or message/],
    [own(`${SEND}expect:\n      - MSA-1=AA\n      - MSA-3~(`), 7, /cannot read the pattern/],
    [own(`${SEND}expect: [nothing, MSA-1=AA]`), 5, /expects nothing/],
    [own(`${SEND}fault: ack=AE`), 5, /cannot play the fault/],
    [own(`${SEND}within: soon`), 5, /number of seconds/],
    [own(`${SEND}count: { OBX: many }`), 5, /a count must be/],
    [own(`${SEND}equals: other`), 5, /neither an earlier message nor a file/],
    [own(`${SEND}ignore: [MSH-7]`), 5, /no use without equals/],
    [own(`${SEND}as: p`), 5, /is taken/],
    [own(`receive: p\n    reply: "MSH|^~\\\\&|A\\n{{request.PID-3}}"`), 4, /only to copy segments/],
    ["peers: { p: { port: 0, ackMode: none } }\nsteps: [{ receive: p, answer: AE }]", 2, /answers nothing/],
    [own("receive: q"), 3, /neither a peer/],
    [own("receive: p\n    answer: yes"), 4, /answer must start with/],
  ] as const
) {
  Deno.test(`a mistake in a scenario is reported with its line: ${pattern.source}`, async () => {
    using folder = scratch();
    const [found] = await load(folder.write("s.yaml", yaml));
    assert.ok("error" in found);
    assert.match(found.error.message, pattern);
    assert.ok(found.error.message.includes(`s.yaml:${line}: `), found.error.message);
  });
}

Deno.test("a JUnit report is well-formed XML, whatever a message holds", async () => {
  const { parseXml } = await import("npm:@rgrove/parse-xml@5.0.0");
  const failed = await run(
    `name: "<a> & \\"b\\""\n` +
      own(`{ send: ADT^A01, to: p, set: ["PID-8=\\e]]>"] }`, "{ receive: p, expect: PID-8=F }"),
  );
  const xml = junitOf([failed, { ...failed, outcome: "passed" }, { ...failed, outcome: "unreachable" }], "1");
  // Jenkins' schema allows a test case no other attribute.
  assert.equal(xml.match(/<testcase name="[^"]*" classname="[^"]*" time="[\d.]+"\/?>/g)?.length, 3);
  assert.deepEqual({ ...parseXml(xml).root!.attributes, time: "" }, {
    tests: "3",
    failures: "1",
    errors: "1",
    time: "",
  });
  assert.match(parseXml(xml).root!.text, /actual: +<ESC>\]\]>/);
});

Deno.test("a scenario hangs up on VistA, which handles a message only then, and takes its application ack", async () => {
  const port = freePort();
  const answered: string[] = [];
  await using vista = mockPeer(async (first, wire) => {
    const ids = [];
    for (let frame: string | undefined = first; frame;) {
      frame = await wire.ask(ack("CA", ids[ids.push(field(frame, "MSH", 10)) - 1]));
    }
    using back = await Wire.to(port);
    for (const id of ids) {
      const reply = sample({ id: `R${id}`, type: "ACK^A01", acks: "AL|NE", body: `MSA|AA|${id}\r` });
      answered.push(answers(await back.ask(reply))[0].slice(0, 2));
    }
  });
  const send = (as: string) =>
    `  - { send: ADT^A01, as: ${as}, to: "${vista.address}", profile: vista, set: [MSH-15=AL, MSH-16=AL] }\n`;
  const receive = (as: string) => `  - { receive: back, expect: ["MSA-2={{${as}.MSH-10}}"] }\n`;
  await passes(
    `peers: { back: { port: ${port}, profile: vista } }\nsteps:\n${send("a")}${send("b")}${receive("a")}${
      receive("b")
    }`,
  );
  await eventually(() => answered.length === 2);
  assert.deepEqual([answered, vista.wires.length], [["CA", "CA"], 1]);
});

Deno.test("a canned answer's text is in ERR from version 2.7, which has no MSA-3", async () => {
  for (
    const [version, code, expect] of [
      ["2.6", "AE", "MSA-3=closed"],
      ["2.7", "AE", "MSA-3=, ERR-8=closed, ERR-4=E"],
      ["2.8.2", "AA", "MSA-3=, ERR-8=closed, ERR-4=I"],
    ]
  ) {
    const send = `{ send: ADT^A01, to: p, set: [MSH-12=${version}], expect: [MSA-1=${code}, ${expect}] }`;
    await passes(own(send, `{ receive: p, answer: ${code} closed }`));
  }
});
