import assert from "node:assert/strict";
import { hlo, scratch } from "../../support/cli.ts";
import { framed, mockPeer, sample, Wire } from "../../support/wire.ts";
import { stored } from "../../trace/stored.ts";
import { inTerminal, WITHOUT_TERMINAL } from "../../trace/terminal.ts";

const IN_TERMINAL = { ignore: WITHOUT_TERMINAL };
const QUESTION = (text: string) => new RegExp(`${text}\\?\\n.*quit\\] `);
const tall = (id: string) =>
  sample({ id, body: Array.from({ length: 50 }, (_, n) => `NTE|${n + 1}||line\r`).join("") });
const times = (screen: string, text: string) => screen.split(text).length - 1;
const pause = (ms: number) => new Promise((resolve) => setTimeout(resolve, ms));

Deno.test("server-trace prints each message once, pages a tall one, and can change an ack", IN_TERMINAL, async () => {
  using folder = scratch();
  await using terminal = inTerminal(["server-trace", "--port", "0", "--count", "2"], folder.path("db"));
  using wire = await Wire.to(+(await terminal.shows(/listening on \S+:(\d+)\n/))[1]);
  await wire.write(framed(sample({ id: "A", version: "2.7" })) + framed(tall("B")));
  await terminal.answer(QUESTION("Store ADT.A08 A"), "");
  await terminal.answer(QUESTION("AA for A"), "aAE no such ward");
  assert.match((await wire.next())!, /MSA\|AE\|A\|?\rERR\|.*no such ward/);
  assert.doesNotMatch((await terminal.shows(/[^]*?29 more lines.*--/))[0], /NTE\|22\|/);
  await terminal.type(" ");
  await terminal.shows(/NTE\|43\|.*\n-- 7 more lines/);
  await terminal.type(" ");
  await terminal.shows(QUESTION("Store ADT.A08 B"));
  await terminal.type("r");
  assert.match((await wire.next())!, /MSA\|AA\|B/);
  const { screen } = await terminal.done;
  assert.deepEqual(["|A|T|", "|B|T|", "NTE|50|", "MSA|AA|B"].map((text) => times(screen, text)), [1, 1, 1, 1]);
  assert.deepEqual(await stored(folder.path("db")), ["A error", "B success"]);
  assert.match((await hlo(["show", "1", "--db", folder.path("db")])).stdout, /its ack was changed to AE/);
});

Deno.test("client-trace prints a message once, and takes no key from words until a pause", IN_TERMINAL, async () => {
  using folder = scratch();
  await using peer = mockPeer();
  const file = folder.write("a.hl7", sample({ id: "A" }));
  await using terminal = inTerminal(["client-trace", "--to", peer.address, file], folder.path("db"));
  await terminal.answer(QUESTION("Send ADT.A08 A"), "do not send, quit");
  await pause(1500);
  assert.equal(peer.frames.length, 0);
  await terminal.type("y");
  const { code, screen } = await terminal.done;
  assert.deepEqual([code, peer.frames.length, times(screen, "|A|T|")], [0, 1, 1]);
});
