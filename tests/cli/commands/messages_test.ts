import assert from "node:assert/strict";
import { follow } from "../../../core/engine/admin/follow.ts";
import { openRuntime } from "../../../core/engine/runtime/runtime.ts";
import { settingsOf } from "../../../core/engine/config/settings.ts";
import type { MessageFilter } from "../../../mod.ts";
import { hlo, start } from "../../support/cli.ts";
import { eventually } from "../../support/clock.ts";
import { testEngine } from "../../support/engine.ts";
import { ack, field, freePort, mockPeer, sample } from "../../support/wire.ts";
import { inTerminal, WITHOUT_TERMINAL } from "../../trace/terminal.ts";
import { environmentOf } from "../../../core/engine/environment.ts";

const LAB_RESULT = sample({
  id: "R1",
  type: "ORU^R01",
  parties: "ANALYZER|NORTH|CHART|SOUTH",
  body: "PID|1||200002\r",
});

/** Message 1 is M1, received; 2 is R1, received a day later; 3 is M3, refused by a peer; 4 is its copy, queued. */
async function history() {
  await using peer = mockPeer((frame, wire) => wire.send(ack("AE", field(frame, "MSH", 10), "Unknown ward\x1b[2J")));
  const site = await testEngine();
  const wire = await site.connect();
  await wire.ask(sample());
  site.clock.advance(86_400_000);
  await wire.ask(LAB_RESULT);
  await site.engine.sendNow(sample({ id: "M3" }), { to: peer.address });
  await site.engine.resend(3, { controlId: "same" });
  return { ...site, address: peer.address };
}

Deno.test("search finds messages by each filter", async () => {
  await using site = await history();
  const cases: [MessageFilter, number[]][] = [
    [{ until: site.clock.now() - 1 }, [1]],
    [{ since: site.clock.now(), direction: "in" }, [2]],
    [{ application: "CHART" }, [2]],
    [{ type: "ADT" }, [1, 3, 4]],
    [{ type: "ORU^R01" }, [2]],
    [{ link: site.address }, [3, 4]],
    [{ status: "pending" }, [4]],
    [{ error: "unknown WARD" }, [3]],
    [{ controlId: "M3" }, [3, 4]],
    [{ afterId: 2 }, [3, 4]],
    [{ afterId: 3, controlId: "M3" }, [4]],
    [{ where: ["PID-3=200002"] }, [2]],
    [{ where: ["PID-5.1~^TEST", "MSH-10=M1"] }, [1]],
  ];
  for (const [filter, ids] of cases) {
    assert.deepEqual((await site.records(filter)).map(({ id }) => id), ids, JSON.stringify(filter));
  }
});

Deno.test("messages lists as text and JSON, and exports the bytes; show links a message to its copy", async () => {
  await using site = await history();
  const run = (...words: string[]) => hlo([...words, "--db", site.db], { env: { TZ: "UTC" } });
  const [first, ...rest] = (await run("messages", "--json", "--until", "2030-01-15")).json();
  assert.deepEqual([first.id, first.controlId, first.direction, first.status, rest], [1, "M1", "in", "success", []]);
  assert.equal(first.createdAt, "2030-01-15T12:00:30.000Z");
  assert.match(
    (await run("messages", "--status", "error")).stdout,
    /^ +3 2030-01-16 12:00:30 out error +ADT\^A08 M3 .*ward<ESC>\[2J\n$/,
  );
  assert.equal((await run("messages", "--where", "PID-3=200002", "--hl7")).stdout, LAB_RESULT);
  const { stdout } = await run("show", "3", "4");
  assert.match(stdout, /resent as +message 4.*application ack AE: Unknown ward<ESC>.*resend of +message 3/s);
  assert.match((await run("show", "M3")).stderr, /ambiguous.*id:3.*id:4/);
});

Deno.test("messages shows a person each outcome, within 80 columns", { ignore: WITHOUT_TERMINAL }, async () => {
  await using site = await history();
  await site.engine.sendNow(sample({ id: "X".repeat(20) }), { to: `127.0.0.1:${freePort()}` });
  await using terminal = inTerminal(["messages"], site.db);
  const { screen } = await terminal.done;
  assert.deepEqual(screen.match(/(?<= (DIR|in |out) )\w+/g), [
    "OUTCOME",
    "handled",
    "handled",
    "refused",
    "queued",
    "unsent",
  ]);
  assert.match(screen, /\n +unsent: cannot connect/);
  assert.deepEqual(screen.split("\n").filter((line) => line.length > 80), []);
});

Deno.test("show takes a store id that is also a control id, and says so; reprocess refuses it", async () => {
  await using site = await testEngine();
  const wire = await site.connect();
  for (const id of ["2", "1"]) await wire.ask(sample({ id }));
  const shown = await hlo(["show", "1", "--raw", "--db", site.db]);
  assert.deepEqual([shown.code, shown.stdout], [0, sample({ id: "2" })]);
  assert.match(shown.stderr, /store id.*\n.*control:1/);
  assert.match((await hlo(["reprocess", "1", "--db", site.db])).stderr, /ambiguous.*id:1.*id:2/);
});

Deno.test("follow finds a message when it fails, once, and takes no send in flight for an error", async () => {
  const answer = Promise.withResolvers<void>();
  await using peer = mockPeer(async (_, wire) => (await answer.promise, wire.send(ack("AA", "SLOW"))));
  const config = { links: { LAB: { host: "127.0.0.1", port: peer.port, ackTimeout: 300 } } };
  await using site = await testEngine({ config });
  const runtime = await openRuntime(environmentOf(settingsOf(config), site.clock), { db: site.db });
  const sending = site.engine.sendNow(sample({ id: "SLOW" }), { to: "LAB" });
  await eventually(() => peer.frames.length > 0 && site.clock.waitsFor(300_000));
  site.clock.advance(299_000);
  for (const id of ["LATER", "FIRST"]) await site.engine.send(sample({ id }), { to: peer.address });
  await site.engine.queues.remove(3);
  const stop = new AbortController();
  const found = [];
  for await (const { controlId } of follow(runtime, { status: "error" }, stop.signal)) {
    if (found.push(controlId) > 1) stop.abort();
    else await Promise.all([answer.resolve(), sending, site.engine.queues.remove(2)]);
  }
  assert.deepEqual(found, ["FIRST", "LATER"]);
  await runtime.store.close();
});

Deno.test("messages --follow goes on to what is stored later, within its filters, and ends at --limit", async () => {
  await using site = await history();
  const flags = "--follow --limit 2 --type ORU --control-id R1 --json".split(" ");
  await using following = start(["messages", ...flags, "--db", site.db]);
  // It cannot end before the second match, so these are found whether it has looked yet or not.
  for (const [id, type] of [["R1", "ADT^A01"], ["R2", "ORU^R01"], ["R1", "ORU^R30"], ["R1", "ORU^R31"]]) {
    await site.engine.send(sample({ id, type }), { to: site.address });
  }
  const { code, json } = await following.done;
  assert.deepEqual([code, json().map(({ id }) => id)], [0, [2, 7]]);
});
