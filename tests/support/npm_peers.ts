// Other people's HL7 software, from npm. Both servers hand their `port` to net.Server.listen, so an address binds loopback.
import { once } from "node:events";
import { Hl7Message } from "npm:@medplum/core@5.0.10";
import { Hl7Client, Hl7Server } from "npm:@medplum/hl7@5.0.10";
import simple from "npm:simple-hl7@3.3.0";

const LOOPBACK = { host: "127.0.0.1", port: 0 };

export interface NpmServer extends AsyncDisposable {
  port: number;
  address: string;
  /** The text of each message, as the peer read it. */
  received: string[];
}

function started(port: number, received: string[], stop: () => Promise<unknown>): NpmServer {
  return { port, address: `127.0.0.1:${port}`, received, [Symbol.asyncDispose]: async () => void await stop() };
}

/** Answers AA; in enhanced mode, CA first. */
export async function startMedplumServer({ enhanced = false } = {}) {
  const received: string[] = [];
  const server = new Hl7Server((connection) =>
    connection.addEventListener("message", ({ message }) => {
      received.push(message.toString());
      connection.send(message.buildAck());
    })
  );
  await server.start(LOOPBACK as unknown as number, undefined, enhanced);
  const { port } = server.server!.address() as { port: number };
  return started(port, received, () => server.stop({ forceDrainTimeoutMs: 100 }));
}

/** Sends the messages in turn on one connection, and gives the text of each answer. */
export async function sendWithMedplum(port: number, messages: string[]) {
  const client = new Hl7Client({ host: LOOPBACK.host, port });
  const answers: string[] = [];
  try {
    for (const text of messages) {
      answers.push(String(await client.sendAndWait(Hl7Message.parse(text), { returnAck: "first" })));
    }
  } finally {
    await client.close();
  }
  return answers;
}

/** Answers AA, whatever was asked for. */
export async function startSimpleServer() {
  const received: string[] = [];
  const server = simple.Server.createTcpServer(
    (error: unknown, request: { raw: string }, response: { end(): void }) => {
      if (error) return;
      received.push(request.raw.slice(1, -2));
      response.end();
    },
  );
  server.start(LOOPBACK);
  await once(server.server, "listening");
  return started(server.server.address().port, received, () => new Promise((resolve) => server.server.close(resolve)));
}

/** Sends the messages in turn on one connection, and gives the text of each answer. */
export async function sendWithSimple(port: number, messages: string[]) {
  let answer = Promise.withResolvers<string>();
  const client = simple.Server.createTcpClient({
    host: LOOPBACK.host,
    port,
    keepalive: true,
    callback: (error: unknown, ack: object) => error ? answer.reject(error) : answer.resolve(String(ack)),
  });
  const answers: string[] = [];
  try {
    for (const text of messages) {
      answer = Promise.withResolvers();
      client.send(new simple.Parser().parse(text));
      answers.push(await answer.promise);
    }
  } finally {
    client.close();
  }
  return answers;
}
