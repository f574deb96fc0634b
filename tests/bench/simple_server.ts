// simple-hl7's server, which acknowledges and stores nothing. It ends when its standard input does.
import { once } from "node:events";
import simple from "npm:simple-hl7@3.3.0";

const server = simple.Server.createTcpServer((error: unknown, _: unknown, response: { end(): void }) =>
  error || response.end()
);
server.start({ host: "127.0.0.1", port: 0 });
await once(server.server, "listening");
console.log(server.server.address().port);
await new Response(Deno.stdin.readable).bytes();
Deno.exit();
