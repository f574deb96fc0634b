// `listen` against its yardsticks. Turns alternate, and each ratio is the median of its rounds.
import { scratch, start } from "../support/cli.ts";
import { connections, load, race } from "./rig.ts";

// V8 goes on compiling for some 30,000 messages, and a listener runs for days.
const TURNS = { warmUp: 8, rounds: 9 };
using folder = scratch();

/** Starts a server script of this folder, which prints its port. */
async function standIn(script: string, ...rest: string[]) {
  const args = ["run", "-qA", `${import.meta.dirname}/${script}.ts`, ...rest];
  const child = new Deno.Command(Deno.execPath(), { args, stdin: "piped", stdout: "piped" }).spawn();
  const port = Number(new TextDecoder().decode((await child.stdout.getReader().read()).value));
  return { port, [Symbol.asyncDispose]: () => child[Symbol.asyncDispose]() };
}

const listen = (db: string, ...flags: string[]) =>
  start(["listen", "--port", "0", "--quiet", "--db", folder.path(db), ...flags]);

await using plain = listen("plain.db");
const unhandled = await connections(await plain.port(), 32);

{
  await using simple = await standIn("simple_server");
  const theirs = await connections(simple.port, 32);
  await race(
    "listen, 32 connections",
    "simple-hl7's server",
    () => load(unhandled, 4000),
    () => load(theirs, 4000),
    TURNS,
  );
}

await using handling = listen("handled.db", "--handler", folder.write("handler.ts", "export default () => {};\n"));
const handled = await connections(await handling.port(), 200);
await load(handled.slice(0, 32), 5000);
for (const count of [1, 32, 200]) {
  await race(
    `listen with a handler, ${count} connection${count > 1 ? "s" : ""}`,
    "one connection with no handler",
    () => load(handled.slice(0, count), 400),
    () => load([unhandled[0]], 400),
    { ...TURNS, warmUp: 1 },
  );
}
