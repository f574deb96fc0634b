// `listen` with a handler that does nothing, against one connection with no handler.
import { scratch, start } from "../support/cli.ts";
import { connections, load, loading, race } from "./rig.ts";

using folder = scratch();
const listen = (db: string, ...flags: string[]) =>
  start(["listen", "--port", "0", "--quiet", "--db", folder.path(db), ...flags]);

await using plain = listen("plain.db");
await using handling = listen("handled.db", "--handler", folder.write("handler.ts", "export default () => {};\n"));
const unhandled = await connections(await plain.port(), 32);
const handled = await connections(await handling.port(), 200);
await load(unhandled, 30_000);
await load(handled.slice(0, 32), 5000);
for (const count of [1, 32, 200]) {
  await race(
    `listen with a handler, ${count} connection${count > 1 ? "s" : ""}`,
    "one connection with no handler",
    [loading(handling, handled.slice(0, count)), loading(plain, [unhandled[0]])],
    { count: 400 },
  );
}
