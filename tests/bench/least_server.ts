// The least that a durable server can do: one commit and one fixed ack for each read. It ends with its standard input.
import { openBare } from "./rig.ts";

const { insert } = openBare(Deno.args[0]);
const ack = new TextEncoder().encode("\x0bMSH|^~\\&|||||||ACK|1|T|2.5\rMSA|AA|1\r\x1c\r");
const listener = Deno.listen({ hostname: "127.0.0.1", port: 0 });
console.log(listener.addr.port);
new Response(Deno.stdin.readable).bytes().then(() => Deno.exit());

const socket = await listener.accept();
socket.setNoDelay(true);
const buffer = new Uint8Array(1 << 16);
for (let count; (count = await socket.read(buffer)) !== null;) {
  insert.run(buffer.subarray(0, count));
  await socket.write(ack);
}
