import assert from "node:assert/strict";
import * as fc from "fast-check";
import type { Side, TimedStep, TraceOptions } from "../../../trace/steps.ts";
import { Trace } from "../../../trace/trace.ts";
import { framed } from "../../support/wire.ts";
import { codesOf, RULES } from "../watched.ts";

const [WARD, ICU, LAB] = ["192.0.2.1", "192.0.2.2", "192.0.2.9"];
const [FROM_WARD, TO_WARD] = ["WARD|NORTH|LAB|SOUTH", "LAB|SOUTH|WARD|NORTH"];

const header = (parties: string, type: string, id: string, acks: string, sequence = "") =>
  `MSH|^~\\&|${parties}|20300101||${type}|${id}|T|2.5|${sequence}||${acks}\r`;
const message = (id: string, acks = "AL|AL", parties = FROM_WARD, sequence = "") =>
  `${header(parties, "ADT^A08", id, acks, sequence)}PID|1||${id}\r`;
let ackIds = 0;
const ack = (code: string, id: string, { parties = TO_WARD, acks = "NE|NE", own = `K${++ackIds}` } = {}) =>
  `${header(parties, "ACK", own, acks)}MSA|${code}|${id}\r`;

/** A trace of connections between hosts, on which a millisecond passes with each step. */
function network(rules: Partial<TraceOptions> = {}) {
  const trace = new Trace({ ...RULES, seesEveryPort: true, ...rules });
  const steps: TimedStep[] = [];
  let [time, connections] = [0, 0];
  const see = (seen: object) => steps.push(...trace.push({ ...seen, time: ++time } as never));
  return {
    connect(from: string, to: string) {
      const connection = ++connections;
      const [peer, upstream] = [`${from}:${40_000 + connection}`, `${to}:2575`];
      see({ event: "connected", connection, role: "proxy", peer, upstream, tls: false });
      const write = (from: Side) => (text: string) =>
        see({ event: "bytes", connection, from, bytes: Buffer.from(framed(text)) });
      const close = () => {
        time += 500;
        see({ event: "half-closed", connection, by: "client" });
        see({ event: "closed", connection, by: "client", reason: "peer" });
      };
      const reset = () => see({ event: "closed", connection, by: "client", reason: "error", detail: "reset" });
      return { send: write("client"), answer: write("server"), close, reset };
    },
    end() {
      time += 60_000;
      see({ event: "tick" });
      steps.push(...trace.end(time));
      const summary = steps.find((step) => step.event === "summary")!;
      const frames = steps.filter((step) => step.event === "frame");
      return { codes: codesOf(steps), counts: [summary.messages, summary.accepted, summary.refused], frames, steps };
    },
  };
}

const MODES = ["|", "AL|NE", "AL|AL", "NE|AL", "NE|NE", "AL|ER", "ER|AL", "SU|SU", "ER|ER"];
const FAULTS = {
  "none": [],
  "refusal": ["refused"],
  "no first ack": ["no-ack"],
  "no application ack": ["application-ack-owed"],
  "a last ack twice": ["unexpected-ack"],
  "a sequence number": ["sequence-numbers"],
};
const EXCHANGES = fc.record({
  profile: fc.constantFrom("standard", "vista"),
  acks: fc.constantFrom(...MODES),
  ackMode: fc.constantFrom(undefined, undefined, undefined, "commit", "original", "none"),
  returnLink: fc.boolean(),
  overtakes: fc.boolean(),
  closesFirst: fc.boolean(),
  window: fc.constantFrom(1, 2, 3, 20),
  count: fc.integer({ min: 1, max: 9 }),
  fault: fc.constantFrom(...Object.keys(FAULTS) as (keyof typeof FAULTS)[]),
  at: fc.nat(),
});

Deno.test("healthy exchanges give no finding, and with one fault they give that one", () => {
  const property = fc.property(EXCHANGES, ({ profile, acks, ackMode, window, count, fault, at, ...how }) => {
    const [accept, application] = acks.split("|");
    const isVista = profile === "vista";
    fc.pre(!isVista || (/^(AL|NE)\|(AL|NE)$/.test(acks) && !ackMode));
    fc.pre(ackMode !== "commit" || /^AL/.test(acks));
    const isOriginal = ackMode === "original" || (acks === "|" && ackMode !== "none");
    const commits = !isOriginal && ackMode !== "none" && /AL|SU/.test(accept);
    const applies = isOriginal || (!ackMode && /AL|SU/.test(application));
    const returns = applies && !isOriginal && (isVista || how.returnLink);
    fc.pre(fault !== "no first ack" || commits || isOriginal);
    fc.pre(fault !== "no application ack" || (applies && !isOriginal && (commits || returns)));
    fc.pre(!["refusal", "a last ack twice"].includes(fault) || commits || applies);

    const net = network({ profile, ackMode });
    const forward = net.connect(WARD, LAB);
    const back = returns ? net.connect(LAB, WARD) : undefined;
    const ids = Array.from({ length: count }, (_, n) => `M${n}`);
    const has = (id: string, which: typeof fault) => fault === which && id === ids[at % count];
    const lastAck = (id: string, kind: string, give: (code: string) => void) => {
      give(kind + (has(id, "refusal") ? "E" : "A"));
      if (has(id, "a last ack twice")) give(`${kind}A`);
    };
    const apply = (id: string) => {
      if (!applies || has(id, "no first ack") || has(id, "no application ack")) return;
      lastAck(id, "A", (code) => {
        if (!back) return void forward.answer(ack(code, id));
        const own = `R${++ackIds}`;
        back.send(ack(code, id, { acks: "AL|NE", own }));
        if (!ackMode) back.answer(ack("CA", own, { parties: FROM_WARD }));
      });
    };
    const late = returns && how.closesFirst;
    const send = (id?: string) =>
      id && forward.send(message(id, acks, FROM_WARD, has(id, "a sequence number") ? "7" : ""));
    ids.slice(0, window).forEach(send);
    for (const [n, id] of ids.entries()) {
      const early = returns && how.overtakes && !late;
      if (early) apply(id);
      if (commits && !has(id, "no first ack")) {
        if (applies) forward.answer(ack("CA", id));
        else lastAck(id, "C", (code) => forward.answer(ack(code, id)));
      }
      if (!early && !late) apply(id);
      send(ids[n + window]);
    }
    if (late && fault !== "no first ack") forward.close();
    if (late) ids.forEach(apply);

    const { codes, counts } = net.end();
    assert.deepEqual(codes, FAULTS[fault]);
    const unanswered = fault === "no first ack" || (fault === "no application ack" && !commits) ? 1 : 0;
    const refused = fault === "refusal" ? 1 : 0;
    assert.deepEqual(counts, [count, commits || applies ? count - unanswered - refused : 0, refused]);
  });
  fc.assert(property, { seed: 28, numRuns: 600 });
});

Deno.test("where two senders use one control id, each ack goes to its own", () => {
  const cases = [
    { host: WARD, parties: "ICU|NORTH|LAB|SOUTH", back: "LAB|SOUTH|ICU|NORTH" },
    { host: WARD, parties: "WARD|WEST|LAB|SOUTH", back: "LAB|SOUTH|WARD|WEST" },
    { host: ICU, parties: FROM_WARD, back: TO_WARD },
  ];
  for (const profile of ["standard", "vista"] as const) {
    for (const { host, parties, back } of cases) {
      const net = network({ profile });
      net.connect(WARD, LAB).send(message("M1", "NE|AL"));
      net.connect(host, LAB).send(message("M1", "NE|AL", parties));
      const link = net.connect(LAB, host);
      link.send(ack("AE", "M1", { parties: back }));
      link.send(ack("AE", "M1", { parties: back }));
      const { frames, counts, steps } = net.end();
      assert.deepEqual([frames.map(({ answers }) => answers), counts], [[undefined, undefined, 2, 2], [2, 0, 1]]);
      const owed = steps.filter((step) => step.event === "finding" && step.code === "application-ack-owed");
      assert.deepEqual(owed.map((step) => step.event === "finding" && step.frame), [1]);
    }
  }
});

Deno.test("an ack that could be either sender's, or is for a sender outside the trace, is credited to none", () => {
  const net = network();
  net.connect(WARD, LAB).send(message("M1", "NE|AL"));
  const link = net.connect(LAB, WARD);
  link.send(ack("AA", "M1", { parties: "LAB|SOUTH|THEATRE|NORTH" }));
  net.connect(WARD, LAB).send(message("M1", "NE|AL", "ICU|NORTH|LAB|SOUTH"));
  link.send(ack("AA", "M1", { parties: "LAB|SOUTH||" }));
  const { counts, codes, steps } = net.end();
  assert.deepEqual([counts, codes], [[2, 0, 0], ["duplicate-id"]]);
  assert.partialDeepStrictEqual(steps.at(-1), { unpairedAcks: 2 });
});

Deno.test("an ack down a sender's connection is credited elsewhere only if that sender is owed it", () => {
  for (
    const [host, acks, codes] of [[WARD, "AL|AL", []], [ICU, "AL|AL", ["ack-id-mismatch", "application-ack-owed"]], [
      WARD,
      "AL|NE",
      ["ack-id-mismatch"],
    ]] as const
  ) {
    const net = network();
    const [first, next] = [net.connect(WARD, LAB), net.connect(host, LAB)];
    first.send(message("M1", acks));
    first.answer(ack("CA", "M1"));
    next.send(message("M2", "AL|NE"));
    next.answer(ack("AA", "M1"));
    next.answer(ack("CA", "M2"));
    assert.deepEqual(net.end().codes, codes);
  }
});

const batch = (parties: string, ids: string, members: string[], name = "") =>
  `BHS|^~\\&|${parties}|20300101||${name}||${ids}\r${members.join("")}BTS|${members.length}\r`;

Deno.test("a batch is answered on a return link as a whole, or message by message", () => {
  const answers = [ack("AA", "A"), ack("AE", "B")];
  for (const name of ["", "PROCESSING ID=T ACCEPT ACK TYPE=NE APP ACK TYPE=AL "]) {
    for (const frames of [[batch(TO_WARD, "R1|B1", answers)], [batch(TO_WARD, "R1", answers)], answers, [answers[1]]]) {
      const net = network();
      net.connect(WARD, LAB).send(batch(FROM_WARD, "B1", [message("A", "NE|AL"), message("B", "NE|AL")], name));
      frames.forEach(net.connect(LAB, WARD).send);
      const { codes, counts } = net.end();
      const owed = frames[0] === answers[1] ? ["application-ack-owed"] : [];
      assert.deepEqual([codes, counts], [["refused", ...owed], [1, 0, 1]]);
    }
  }
});

Deno.test("a batch that gets one message's ack is acked once, however the wait ends", () => {
  for (const id of ["A", "C"]) {
    for (const closes of [false, true]) {
      const net = network();
      const link = net.connect(WARD, LAB);
      link.send(batch(FROM_WARD, "B1", ["A", "B", "C"].map((id) => message(id, "|"))));
      link.answer(ack("AA", id));
      if (closes) link.close();
      const { codes, counts } = net.end();
      assert.deepEqual([codes, counts], [["batch-acked-once"], [1, 0, 0]]);
    }
  }
});

Deno.test("one ack answers a batch where the link says so", () => {
  const net = network({ acceptBatchAckedOnce: true });
  const link = net.connect(WARD, LAB);
  link.send(batch(FROM_WARD, "B1", [message("A", "|"), message("B", "|")]));
  link.answer(ack("AA", "B"));
  assert.partialDeepStrictEqual(net.end().steps.at(-1), { messages: 1, accepted: 1 });
});

Deno.test("a sender that reads one of two acks is named, and one that pipelines is not", () => {
  const codes = (moves: string) => {
    const net = network();
    const link = net.connect(WARD, LAB);
    let [sent, answered] = [0, 0];
    for (const move of moves) {
      if (move === "m") link.send(message(`M${++sent}`));
      else if (move === "r") link.reset();
      else answered++, ["CA", "AA"].forEach((code) => link.answer(ack(code, `M${answered}`)));
    }
    return net.end().codes;
  };
  for (const moves of ["mammammaaa", "mammaar"]) assert.deepEqual(codes(moves), ["extra-ack-unread"]);
  for (const moves of ["mamamar", "mmmaaar"]) assert.deepEqual(codes(moves), ["connection-dropped"]);
  for (const moves of ["mmmmmaaaaa", "mammaammaa", "mammamamamaa", "mamammmaaa", "mamamamamammmammaaaa"]) {
    assert.deepEqual(codes(moves), [], moves);
  }
});

Deno.test("a missing application ack is remembered behind many whole exchanges", () => {
  const net = network();
  const link = net.connect(WARD, LAB);
  for (let n = 0; n < 11_000; n++) {
    link.send(message(`M${n}`));
    for (const code of n === 0 ? ["CA"] : ["CA", "AA"]) link.answer(ack(code, `M${n}`));
  }
  assert.deepEqual(net.end().codes, ["application-ack-owed"]);
});

Deno.test("an ack that goes to another host is not credited, though only one sender's message is in the trace", () => {
  for (const parties of [TO_WARD, "LAB|SOUTH||"]) {
    const net = network();
    const link = net.connect(WARD, LAB);
    link.send(message("M1"));
    link.answer(ack("CA", "M1"));
    net.connect(LAB, ICU).send(ack("AE", "M1", { parties }));
    const { counts, codes, frames, steps } = net.end();
    assert.deepEqual([counts, codes, frames.at(-1)!.answers], [[1, 1, 0], ["refused"], undefined]);
    assert.partialDeepStrictEqual(steps.at(-1), { unpairedAcks: 1 });
  }
});

Deno.test("a trace of one port misses an application ack only where it has seen another", () => {
  const codes = (...exchanges: string[]) => {
    const net = network({ seesEveryPort: false });
    const link = net.connect(WARD, LAB);
    for (const [n, [acks, ...answers]] of exchanges.map((each) => each.split(" ")).entries()) {
      link.send(message(`M${n}`, acks));
      for (const code of answers) link.answer(ack(code, `M${n}`));
    }
    return net.end().codes;
  };
  assert.deepEqual(codes("AL|AL CA", "NE|AL"), []);
  assert.deepEqual(codes("| AA", "NE|AL", "AL|AL CA"), []);
  assert.deepEqual(codes("AL|AL CA AA", "AL|AL CA"), ["application-ack-owed"]);
});
