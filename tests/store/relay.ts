import { connect, createServer, type Socket } from "node:net";

/** What becomes of a piece of traffic. It may wait, and it passes on only what it gives to `forward`. */
export type Rule = (
  piece: { bytes: Buffer; up: boolean; forward(bytes?: Buffer): void; cut(): void },
) => unknown;

/** Stands between a store and its loopback server, as a network that can be slow, silent or cut. */
export async function relay(url: string) {
  const target = new URL(url);
  const port = +target.port;
  const sockets: Socket[] = [];
  const server = createServer({ noDelay: true }, (client) => {
    const backend = connect({ host: "127.0.0.1", port, noDelay: true });
    const cut = () => (client.destroy(), backend.end());
    for (const [from, to] of [[client, backend], [backend, client]]) {
      sockets.push(from);
      from.on("error", cut).on("close", cut).on("data", async (bytes: Buffer) => {
        from.pause();
        await self.rule({ bytes, up: from === client, forward: (part = bytes) => void to.write(part), cut });
        from.resume();
      });
    }
  });
  await new Promise<void>((resolve) => server.listen(0, "127.0.0.1", resolve));
  target.port = String((server.address() as { port: number }).port);
  const self = {
    url: target.href,
    rule: (({ forward }) => forward()) as Rule,
    [Symbol.dispose]() {
      server.close();
      for (const socket of sockets) socket.destroy();
    },
  };
  return self;
}
