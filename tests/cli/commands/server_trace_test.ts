import assert from "node:assert/strict";
import { hlo, scratch, start } from "../../support/cli.ts";
import { sendWithMedplum, sendWithSimple } from "../../support/npm_peers.ts";
import { answers, framed, sample, Wire } from "../../support/wire.ts";
import { stored } from "../../trace/stored.ts";
import { inTerminal, WITHOUT_TERMINAL } from "../../trace/terminal.ts";
import { codesOf } from "../../trace/watched.ts";

Deno.test("server-trace prints an event a line, finds nothing wrong with the npm clients, and ends at its count", async () => {
  using folder = scratch();
  await using trace = start(["server-trace", "--port", "0", "--json", "--count", "2", "--db", folder.path("db")]);
  await sendWithMedplum(await trace.port(), [sample({ id: "A" })]);
  await sendWithSimple(await trace.port(), [sample({ id: "B" })]);
  const { code, json, stderr } = await trace.done;
  const events = json();
  assert.equal(code, 0);
  assert.match(stderr, /^listening on \S+\n$/);
  assert.ok(events.every(({ event, time }) => event && Date.parse(time) > 0));
  assert.deepEqual(
    events.filter(({ connection }) => connection === 1).map(({ event }) => event),
    ["connected", "frame", "checked", "received", "frame", "closed"],
  );
  assert.deepEqual([events.at(-1).accepted, events.at(-1).findings], [2, {}]);
  assert.deepEqual(await stored(folder.path("db")), ["A success", "B success"]);
});

Deno.test("server-trace plays each fault, and stores what it told the sender", async () => {
  using folder = scratch();
  const faults = ["ack=AE:no bed@1", "silence@2", "wrong-id@3", "double@4", "stray=XY@5", "split=4@5", "delay=0.05@5"];
  faults.push("silence@MSH-10=NE", "drop@7", "cut@8", "unframed@9");
  const args = [
    "server-trace",
    "--port",
    "0",
    "--json",
    "--db",
    folder.path("db"),
    ...faults.flatMap((it) => ["--fault", it]),
  ];
  await using trace = start(args);
  const port = await trace.port();
  using wire = await Wire.to(port);
  assert.match((await wire.ask(sample({ id: "1" })))!, /MSA\|AE\|1\|no bed/);
  await wire.send(sample({ id: "2" }));
  assert.deepEqual(answers(await wire.ask(sample({ id: "3" }))), ["AA WRONG-ID"]);
  assert.deepEqual([answers(await wire.ask(sample({ id: "4" }))), answers(await wire.next())], [["AA 4"], ["AA 4"]]);
  assert.deepEqual(answers(await wire.ask(sample({ id: "5" }))), ["AA 5"]);
  await wire.send(sample({ id: "NE", acks: "NE|NE" }));
  assert.equal(await wire.ask(sample({ id: "7" })), undefined);
  wire.close();
  using second = await Wire.to(port);
  assert.equal(await second.ask(sample({ id: "8" })), undefined);
  using third = await Wire.to(port);
  await third.send(sample({ id: "9" }));
  const first = new Uint8Array(3);
  await third.socket.read(first);
  assert.equal(String.fromCharCode(...first), "MSH");
  const { code, json } = await trace.kill("SIGTERM");
  assert.equal(code, 0);
  for (
    const found of [
      "refused",
      "ack-id-mismatch",
      "unexpected-ack",
      "stray-bytes",
      "no-ack",
      "unfinished-frame",
      "unframed",
    ]
  ) {
    assert.ok(codesOf(json()).includes(found), found);
  }
  const kept = ["3", "4", "5", "NE", "8", "9"].map((id) => `${id} success`);
  assert.deepEqual(await stored(folder.path("db")), ["1 error", ...kept]);
});

Deno.test("server-trace asks for nothing without a terminal, and listen explains alike with no patient data", async () => {
  using folder = scratch();
  const bare = await hlo(["server-trace"]);
  assert.deepEqual([bare.code, bare.stdout], [2, ""]);
  assert.match(bare.stderr, /needs --port/);

  await using listener = start(["listen", "--port", "0", "--quiet", "--db", folder.path("db")]);
  using wire = await Wire.to(await listener.port());
  await wire.write(sample());
  await wire.ask(sample().replaceAll("\r", "\n"));
  await wire.ask(sample().replaceAll("\r", "\n"));
  await wire.ask(`BHS|^~\\&\r${sample({ id: "B" })}BTS|2\r`);
  await wire.ask("TESTPATIENT");
  await wire.write("\x0bMSH|^~\\&|TESTPATIENT");
  wire.close();
  await listener.said(/unfinished-frame/);
  const { stderr } = await listener.kill("SIGINT");
  assert.deepEqual(
    [...stderr.matchAll(/^warning: .* \[(.*)\]\n {2}\S.*\n/gm)].map(([, code]) => code),
    ["unframed", "line-feeds", "duplicate-id", "batch-count-mismatch", "not-hl7", "unfinished-frame"],
  );
  assert.equal(stderr.match(/^warning/gm)!.length, 6);
  assert.doesNotMatch(stderr, /TESTPATIENT/);
});

Deno.test("server-trace steps in a terminal, outlasts its timeouts there, and loses nothing on Ctrl-C", {
  ignore: WITHOUT_TERMINAL,
}, async () => {
  using folder = scratch();
  const config = folder.write("hlo.json", '{"timeouts": {"idle": 0.05, "handler": 0.05}}');
  await using terminal = inTerminal(["server-trace", "--config", config], folder.path("db"));
  await terminal.answer(/which port \[5026\]: /, "many");
  await terminal.answer(/whole number[^]*which port.*: /, "0");
  await terminal.answer(/how many.*: /, "");
  using wire = await Wire.to(+(await terminal.shows(/listening on \S+:(\d+)\n/))[1]);

  await wire.send(sample({ id: "A" }));
  await terminal.answer(/ok {3}duplicate[^]*Store ADT\^A08 A\?\n.*quit\] /, "f");
  await terminal.answer(/Patient Name[^]*quit\] /, "x");
  await terminal.answer(/0000 {2}0b 4d 53 48[^]*quit\] /, "a");
  await terminal.answer(/optional text: /, "ar not today");
  await terminal.answer(/MSA\|AR\|A\|not today<CR>\n#1 Send ACK\^A08 AR for A\?\n.*quit\] /, "");
  assert.match((await wire.next())!, /MSA\|AR\|A\|not today/);
  await new Promise((resolve) => setTimeout(resolve, 100));

  await wire.send(sample({ id: "B" }));
  await terminal.answer(/ B\?\n.*s=skip.*quit\] /, "s");
  const unacked = (id: string) => framed(sample({ id, acks: "NE|NE" }));
  await wire.write(unacked("C") + framed(sample({ id: "D" })));
  assert.doesNotMatch((await terminal.shows(/ D\?\n.*quit\] /))[0], / C\?/);
  await wire.write(unacked("E"));
  await terminal.type("\x03");
  assert.equal(await wire.next(), undefined);
  const { code, screen } = await terminal.done;
  assert.equal(code, 0);
  assert.match(screen, /5 messages on 1 connection/);
  assert.deepEqual(await stored(folder.path("db")), ["A error", "C success", "E success"]);
});

Deno.test("server-trace stores on quitting a message that asks for no ack, though one that does is before it", {
  ignore: WITHOUT_TERMINAL,
}, async () => {
  using folder = scratch();
  await using terminal = inTerminal(["server-trace", "--port", "0"], folder.path("db"));
  using wire = await Wire.to(+(await terminal.shows(/listening on \S+:(\d+)\n/))[1]);
  await wire.send(sample({ id: "A" }));
  await terminal.shows(/ A\?\n.*quit\] /);
  await wire.write(framed(sample({ id: "B" })) + framed(sample({ id: "C", acks: "NE|NE" })));
  await terminal.type("q\n");
  await terminal.done;
  assert.deepEqual(await stored(folder.path("db")), ["C success"]);
});
