import assert from "node:assert/strict";
import { connect, listen, type Transport } from "../../core/net/transport.ts";
import { eventually } from "../support/clock.ts";

/** The seconds until each open connection of a port sends a keep-alive, as Linux lists them. */
function keepAliveSeconds(port: number) {
  const suffix = `:${port.toString(16).toUpperCase().padStart(4, "0")}`;
  return Deno.readTextFileSync("/proc/net/tcp").split("\n").map((line) => line.trim().split(/\s+/))
    .filter(([, local, remote, state, , timer]) =>
      state === "01" && timer.startsWith("02:") && (local.endsWith(suffix) || remote.endsWith(suffix))
    ).map((columns) => parseInt(columns[5].slice(3), 16) / 100);
}

Deno.test("an idle plain connection has a keep-alive due within a minute, at both ends", {
  ignore: Deno.build.os !== "linux",
}, async () => {
  const accepted = Promise.withResolvers<Transport>();
  const acceptor = { screen: () => undefined, refuse() {}, accept: accepted.resolve };
  const server = await listen({ host: "127.0.0.1", port: 0 }, acceptor, 1000);
  const client = await connect({ host: "127.0.0.1", port: server.port }, new AbortController().signal);
  const other = await accepted.promise;
  await eventually(() => keepAliveSeconds(server.port).filter((seconds) => seconds <= 60).length === 2);
  await other.write(Uint8Array.of(7));
  other.close();
  assert.deepEqual([await client.read(), await client.read()], [Uint8Array.of(7), undefined]);
  client.close();
  server.close();
});
