// Other people's HL7 software talks to the real commands, in both directions.
import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import { hlo, scratch, start } from "../support/cli.ts";
import { sendWithMedplum, sendWithSimple, startMedplumServer, startSimpleServer } from "../support/npm_peers.ts";
import { available } from "../support/require.ts";
import { answers, sample } from "../support/wire.ts";

// Debian's python3-hl7 puts it here. Another Python on the PATH may not have the module.
const MLLP_SEND = "/usr/bin/mllp_send";
const IDS = ["A", "B", "C"];
const messages = (acks?: string) => IDS.map((id) => sample({ id, acks }));
const unterminated = (text: string) => text.replace(/\r$/, "");

async function sendWithPython(port: number, texts: string[]) {
  using folder = scratch();
  const args = ["--loose", "--file", folder.write("in.hl7", texts.join("")), "--port", `${port}`, "127.0.0.1"];
  const { code, stdout } = await new Deno.Command(MLLP_SEND, { args, stderr: "inherit" }).output();
  assert.equal(code, 0);
  return [new TextDecoder().decode(stdout).replaceAll("\\r", "\r")];
}

const CLIENTS = { "@medplum/hl7": sendWithMedplum, "simple-hl7": sendWithSimple, "mllp_send": sendWithPython };

for (const [name, send] of Object.entries(CLIENTS)) {
  const ignore = send === sendWithPython && !available("mllp_send (Debian's python3-hl7)", existsSync(MLLP_SEND));
  Deno.test({ name: `${name} sends to hlo listen`, ignore }, async () => {
    using folder = scratch();
    await using listener = start(["listen", "--port", "0", "--count", "3", "--json", "--db", folder.path("hlo.db")]);
    const replies = await send(await listener.port(), messages());
    assert.deepEqual(replies.flatMap(answers), IDS.map((id) => `AA ${id}`));
    assert.deepEqual(
      (await listener.done).json().map(({ message }) => unterminated(message)),
      messages().map(unterminated),
    );
  });
}

const SERVERS = [
  ["@medplum/hl7", () => startMedplumServer(), undefined, ["AA"]],
  ["@medplum/hl7 in enhanced mode", () => startMedplumServer({ enhanced: true }), "AL|AL", ["AA", "CA"]],
  ["simple-hl7", startSimpleServer, undefined, ["AA"]],
] as const;

for (const [name, startServer, acks, codes] of SERVERS) {
  Deno.test(`hlo send sends to ${name}`, async () => {
    await using server = await startServer();
    const sent = await hlo(["send", "--to", server.address, "--no-store", "--json"], {
      stdin: messages(acks).join(""),
    });
    assert.equal(sent.code, 0, sent.stderr);
    const told = sent.json().map(({ controlId, code }) => `${controlId} ${code}`);
    assert.deepEqual(told.sort(), IDS.flatMap((id) => codes.map((code) => `${id} ${code}`)));
    assert.deepEqual(server.received.map(unterminated), messages(acks).map(unterminated));
  });
}
