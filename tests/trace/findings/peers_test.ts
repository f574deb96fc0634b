import assert from "node:assert/strict";
import { Mask } from "../../../trace/privacy/mask.ts";
import { Presenter } from "../../../trace/privacy/presenter.ts";
import { TerminalRenderer } from "../../../trace/render/terminal.ts";
import type { Side, TraceOptions } from "../../../trace/steps.ts";
import { eventually } from "../../support/clock.ts";
import { ack, framed, sample, Wire } from "../../support/wire.ts";
import { watchedProxy } from "../watched.ts";

/** What the end that dialled (`client`) or listened writes, or `null` for its closing. */
type Move = [Side, string | null];

const stx = (text: string) => `\x02${text}\x03`;
const [COMMIT, NEGATIVE] = [framed("\x06"), framed("\x15")];
const [M1, M2, AA] = [sample(), sample({ id: "M2" }), ack("AA", "M1")];
const BOTH = sample({ acks: "AL|AL" });
const HELLO = sample({ id: "H1", type: "QRY^R02" });
const XML = '<ADT_A01 xmlns="urn:hl7-org:v2xml"><MSH/><PID>TESTPATIENT</PID></ADT_A01>';
const VISTA = "MSH|^~\\&|WARD|500^A.TEST:5001^DNS|LAB||20300101||ADT^A08|500 1|T^|2.4|||AL|AL\r";
const BATCH = `BHS|^~\\&|WARD||||||||B1\r${M1}BTS|1\r`;
const asks = (text: string): Move => ["client", framed(text)];
const says = (text: string): Move => ["server", framed(text)];

/** A name, the rules, the moves, the codes, and words that the view must hold. */
const TABLE: [string, Partial<TraceOptions>, Move[], string[], RegExp][] = [
  ["STX", { framing: "02:03" }, [["client", stx(M1)], ["server", stx(AA)]], [], /<02>MSH.*AA for M1/],
  ["no start", { framing: ":1C" }, [["client", `${M1}\x1c`], ["server", `${AA}\x1c`]], [], /AA for M1/],
  ["STX unasked", {}, [["client", stx(M1)]], ["unframed"], /--framing 02:03/],
  ["STX in pieces", {}, [["client", `\x02${M1}`], ["client", "\x03\r"]], ["unframed"], /--framing 02:030D/],
  ["0x1C alone", {}, [["client", `\v${M1}\x1c\v${M2}`]], ["unfinished-frame"], /--framing 0B:1C,/],
  ["MLLP after all", { framing: "02:03" }, [asks(M1)], ["unframed"], /Use --framing mllp\./],
  ["release 2", { framing: "mllp2" }, [asks(M1), ["server", COMMIT], says(AA), ["client", COMMIT]], [], /commit block/],
  ["a negative block", { framing: "mllp2" }, [asks(M1), ["server", NEGATIVE]], ["refused"], /negative commit/],
  ["release 2 unasked", {}, [asks(M1), ["server", COMMIT], says(AA), ["client", null], ["server", null]], [
    "mllp-release-2",
  ], /--framing mllp2/],
  [
    "release 2 at both ends",
    {},
    [asks(M1), ["server", COMMIT], says(AA), ["client", COMMIT], ["client", null], ["server", null]],
    [],
    /commit block/,
  ],
  ["release 1 after all", { framing: "mllp2" }, [asks(M1), says(AA)], ["mllp-release-2"], /Leave out --framing mllp2/],
  [
    "a restart",
    {},
    [asks(M1), says(AA), asks(M2), says(ack("AA", "M2")), asks(sample({ id: "M3" })), ["server", null]],
    ["connection-dropped"],
    /^(?!.*per-message).*restarted/,
  ],
  [
    "a repeated reading",
    {},
    [asks(M1), says(AA), asks(sample({ time: "2031" }))],
    ["duplicate-id"],
    /but for its time.*--duplicates exact/,
  ],
  ["a sender that listens", {}, [says(M1), asks(AA), says(M2)], [], /client -> server ADT.*client <- server ACK/],
  ["a hello", {}, [asks(HELLO), says(ack("AA", "H1")), says(M1), asks(AA)], [], /client <- server \S+ AA for M1/],
  ["a hello with no ack", {}, [asks(HELLO), says(M1), asks(AA)], [], /client <- server \S+ AA for M1/],
  ["a raw CR", {}, [asks(sample({ body: "OBX|1|TX|||a\rTESTPATIENT b\r" }))], ["broken-segment"], /line 3/],
  ["end bytes in a value", {}, [asks(sample({ body: "OBX|1|TX|||a\x1c\rTESTPATIENT\r" }))], [
    "stray-bytes",
    "broken-segment",
  ], /ended inside a segment/],
  ["0 in MSH-16", {}, [asks(sample({ acks: "|0" })), says(AA)], ["odd-ack-request"], /--ack-mode/],
  ["XML", {}, [asks(XML)], ["not-hl7", "xml-encoding"], /ER7/],
  ["bare XML", {}, [["client", `<?xml version="1.0"?>${XML}`]], ["not-mllp", "xml-encoding"], /ER7/],
  ["VistA", {}, [asks(VISTA), says(ack("CA", "500 1")), says(ack("AA", "500 1"))], ["vista-peer"], /--profile vista/],
  ["VistA with one ack", {}, [asks(VISTA), says(ack("CA", "500 1"))], [], /CA for 500 1/],
  ["one message each", {}, [asks(M1), says(AA), asks(M2), ["server", null]], [
    "closes-after-each",
    "connection-dropped",
  ], /^(?!.*firewall).*--connection per-message/],
  [
    "a bare batch",
    {},
    [asks(BATCH), says(ack("CE", "B1", "SYSTEM PROCESSING ID=T"))],
    ["refused"],
    /^(?!.*MSH-11).*--stamp/,
  ],
  [
    "two acks, and a resend",
    {},
    [asks(BOTH), says(ack("CA", "M1")), says(AA), asks(BOTH)],
    ["duplicate-id"],
    /--ack-mode commit/,
  ],
  [
    "an empty batch as the answer",
    {},
    [asks(BATCH), says("BHS|^~\\&|LAB||||||||K1|B1\rBTS|0\r")],
    [],
    /after its message/,
  ],
  ["a spec", {}, [asks(M1), says(ack("AE", "M1", "PID-3: is required"))], ["refused"], /validate --spec/],
];

Deno.test("the proxy follows each kind of peer, names the setting that would cure it, and masks all values", async () => {
  using listener = Deno.listen({ hostname: "127.0.0.1", port: 0 });
  const presenter = new Presenter(await Mask.load());
  for (const [name, rules, moves, codes, words] of TABLE) {
    await using proxy = await watchedProxy(listener.addr.port, rules);
    using client = await Wire.to(proxy.port);
    using server = new Wire(await listener.accept());
    const written = { client: 0, server: 0 };
    for (const [side, text] of moves) {
      const wire = { client, server }[side];
      await (text === null ? wire.socket.closeWrite() : wire.write(text));
      written[side] += text?.length ?? 0;
      await eventually(
        () =>
          text === null
            ? proxy.steps.some(({ event }) => event === "half-closed")
            : proxy.passed[side] === written[side],
        name,
      );
    }
    if (moves.filter(([, text]) => text === null).length === 2) {
      await eventually(() => proxy.steps.some(({ event }) => event === "closed"), name);
    }
    const renderer = new TerminalRenderer({ paint: (_, text) => text });
    const view = proxy.steps.flatMap((step) => renderer.lines(presenter.step(step))).join(" ").replace(/ +/g, " ");
    assert.deepEqual(proxy.codes(), codes, name);
    assert.match(view, words, name);
    assert.doesNotMatch(view, /TESTPATIENT/, name);
  }
});

Deno.test("the proxy tells a sender that has gone from one that half-closes and reads on", async () => {
  using listener = Deno.listen({ hostname: "127.0.0.1", port: 0 });
  for (const gone of [true, false]) {
    await using proxy = await watchedProxy(listener.addr.port);
    using client = await Wire.to(proxy.port);
    using server = new Wire(await listener.accept());
    await client.send(M1);
    await server.next();
    await (gone ? client.close() : client.socket.closeWrite());
    assert.equal(await server.next(), undefined);
    await server.send(AA);
    server.close();
    await eventually(() => proxy.steps.some(({ event }) => event === "closed"));
    assert.deepEqual(proxy.codes(), gone ? ["sender-gave-up"] : []);
  }
});
