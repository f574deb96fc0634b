// Replays exchanges recorded from VistA's own HLO, from the file that HLO_VECTORS names. The recordings are not part of
// this project; tests/engine/rules/vista_test.ts covers the same rules without them.
import assert from "node:assert/strict";
import { createBatch, type Handler, type Message, parse } from "../../mod.ts";
import { eventually } from "../support/clock.ts";
import { testEngine } from "../support/engine.ts";
import { field, mockPeer, Wire } from "../support/wire.ts";

interface Vector {
  name: string;
  input?: string;
  output?: string;
  connection?: string;
  wire?: { hloSent: string; peerAnswered: string | null }[];
  handlersRun?: string[];
  recordsChanged?: { id: string; dir: string; status: string }[];
}

const file = Deno.env.get("HLO_VECTORS");
const vectors: Vector[] = file ? JSON.parse(Deno.readTextFileSync(file)).vectors : [];
const ignore = vectors.length === 0;

const unframed = (text = "") => text.slice(1, -2);
const timeless = (text: string) => text.replace(/\d{12}(\d\d)?[+-]\d{4}/g, "TIME");
const comparable = (text = "") => timeless(text).replace(/ 1\d{11}\|/, " COUNTER|");

/** Where we do what was meant, or what the design asks, in place of what was recorded. */
const DEPARTURES: Record<string, { output?: (recorded: string) => string; handlersRun?: string[] }> = {
  "server: AL copy of an NE message": { handlersRun: [] },
  "server: escaped delimiter in header": { output: (recorded) => recorded.replace("|A|B|", "|A\\F\\B|") },
};

function beta(run: string[]) {
  const noting = (label: string): Handler => (message) => run.push(`${label}:${message.header.controlId}`);
  const handlers: Record<string, Handler> = {
    "default": noting("default"),
    "any": noting("ADT^A08 any version"),
    "2.5": noting("ADT^A08 2.5"),
    "throws": (message, context) => {
      noting("throwing")(message, context);
      throw new Error("boom");
    },
    "replies": (message, context) => {
      noting("reply")(message, context);
      try {
        context.reply();
      } catch (error) {
        noting(`ACK failed ${(error as Error).message}`)(message, context);
      }
    },
  };
  const messages = {
    "ADT^A08": { handler: "any" },
    "ADT^A08 2.5": { handler: "2.5" },
    "ADT^A01 2.5": { handler: "2.5" },
  };
  const applications = {
    "LAB RECEIVER": { handler: "default", messages },
    "LAB NO HANDLER": {},
    "LAB THROWS": { handler: "throws" },
    "LAB REPLIES": { handler: "replies" },
  };
  const site = { station: "600", domain: "hl7.beta.test", processingId: "T" };
  return testEngine({ handlers, config: { profile: "vista", site, applications } });
}

Deno.test({ name: "the vista profile answers the recorded server exchanges", ignore }, async () => {
  const run: string[] = [];
  await using rig = await beta(run);
  const { port } = await rig.engine.listen({ port: 0 });
  const exchanges = vectors.filter(({ name, input }) => name.startsWith("server:") && typeof input === "string");
  assert(exchanges.length >= 40);
  for (const vector of exchanges) {
    const { name, input, output } = vector;
    using wire = await Wire.to(port);
    await wire.write(input!);
    await wire.socket.closeWrite();
    const answer = await wire.next();
    await rig.engine.idle();
    const handled = run.splice(0);
    if (name === "server: LF as segment end") {
      assert.match(answer!, /MSA\|CA\|500 32\|\|/);
      continue;
    }
    const expected = DEPARTURES[name]?.output?.(output!) ?? output;
    assert.equal(comparable(answer), comparable(unframed(expected)), name);
    assert.deepEqual(handled, DEPARTURES[name]?.handlersRun ?? vector.handlersRun ?? [], name);
    for (const { id, status } of vector.recordsChanged ?? []) {
      assert.equal(
        (await rig.records({ controlId: id })).findLast(({ error }) => !error?.includes("other content"))?.status,
        status === "SU" ? "success" : "error",
        name,
      );
    }
  }
});

/** The message that HLO was given: all that its header does not get from the configuration. */
function bodyOf(sent: Message) {
  const bare = (message: Message) =>
    ["3", "4", "5", "6", "7", "10", "15", "16"].reduce((m, n) => m.set(`MSH-${n}`, ""), message);
  return sent.isBatch ? createBatch([...sent.messages()].map(bare)) : bare(sent.clone());
}

Deno.test(
  { name: "the vista profile builds the recorded headers, and reads the recorded answers", ignore },
  async () => {
    const sends = vectors.filter(({ name, wire }) =>
      name.startsWith("client:") && wire?.length && !/RESEND|wrong MSA|no MSA|silent/.test(name)
    );
    assert(sends.length >= 15);
    for (const vector of sends) {
      const sent = vector.wire!.map(({ hloSent }) => parse(unframed(hloSent)));
      const portOf = (text: string) => +text.split(":")[1];
      const { sendingFacility, receivingFacility } = sent[0].header;
      const ids = new Map<string, string>();
      const renamed = (text: string) => text.replace(/500 \d\b/g, (id) => ids.get(id) ?? id);
      await using peer = mockPeer((_, wire, count) => wire.write(renamed(vector.wire![count - 1].peerAnswered ?? "")));
      const site = {
        station: "500",
        domain: "hl7.alpha.test",
        processingId: "T",
        port: portOf(sendingFacility.universalId),
      };
      const links = {
        BETA: {
          host: "127.0.0.1",
          port: portOf(receivingFacility.universalId),
          station: "600",
          domain: "hl7.beta.test",
        },
        WIRE: { host: "127.0.0.1", port: peer.port },
      };
      await using rig = await testEngine({
        config: { profile: "vista", site, links, applications: { "LAB SENDER": {} } },
      });
      for (const message of sent) {
        const { acceptAck, applicationAck, controlId } = message.header as {
          acceptAck: "AL";
          applicationAck: "AL";
          controlId: string;
        };
        const to = { application: "LAB RECEIVER", link: "BETA", via: "WIRE" };
        ids.set(
          controlId,
          (await rig.engine.send(bodyOf(message), { from: "LAB SENDER", to, acceptAck, applicationAck })).controlId,
        );
      }
      await rig.engine.start();
      await rig.engine.idle();
      await eventually(() => peer.frames.length === sent.length);
      assert.deepEqual(peer.frames.map(timeless), sent.map((message) => timeless(renamed(`${message}`))), vector.name);
      const statusOf = (status: string) => ({ "": "pending", SU: "success", ER: "error" })[status] ?? "success";
      const assertStates = async ({ name, recordsChanged }: Vector) => {
        for (const { id, status } of recordsChanged!.filter(({ id, dir }) => dir === "O" && ids.has(id))) {
          // HLO lets an ack that it refuses complete its original.
          const expected = name.includes("wrong processing id") ? "pending" : statusOf(status);
          assert.equal((await rig.records({ controlId: ids.get(id) }))[0].status, expected, name);
        }
      };
      await assertStates(vector);

      const wire = await rig.connect();
      for (let at = vectors.indexOf(vector) + 1; /^(application ack|sequence):/.test(vectors[at].name); at++) {
        const { name, input, output } = vectors[at];
        if (!input) continue;
        await wire.write(renamed(input));
        const answer = await wire.next();
        assert.equal(comparable(answer), comparable(unframed(output)), name);
        assert.equal(field(answer!, "MSH", 9), "ACK");
        await assertStates(vectors[at]);
      }
    }
  },
);
