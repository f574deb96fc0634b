// `listen` with no handler, against the first release and against a server that stores nothing.
import { spawnSync } from "node:child_process";
import { ROOT, scratch, start } from "../support/cli.ts";
import { connections, loading, race } from "./rig.ts";

const RELEASE = "88c1edc";
// V8 goes on compiling for some 30,000 messages, and a listener runs for days.
const MANY = { count: 2000, warmUp: 15, rounds: 21 };
using folder = scratch();

/** Starts a script with Deno, and reads its port from the first thing that it prints there. */
async function standIn(tellsOn: "stdout" | "stderr", ...rest: string[]) {
  const args = ["run", "-qA", "--no-lock", ...rest];
  const child = new Deno.Command(Deno.execPath(), { args, stdin: "piped", [tellsOn]: "piped" }).spawn();
  const told = new TextDecoder().decode((await child[tellsOn].getReader().read()).value);
  const port = Number(/(?:^|:)(\d+)/.exec(told)![1]);
  return { port, pid: child.pid, [Symbol.asyncDispose]: () => child[Symbol.asyncDispose]() };
}

const listen = (db: string) => ["listen", "--port", "0", "--quiet", "--db", folder.path(db)];
await using plain = start(listen("plain.db"));
const ours = await connections(await plain.port(), 32);

if (spawnSync("git", ["-C", ROOT, "archive", "-o", folder.path("release.tar"), RELEASE]).status !== 0) {
  console.log(`against the first release: skipped, because this clone does not have commit ${RELEASE}`);
} else {
  spawnSync("tar", ["-xf", folder.path("release.tar"), "-C", folder.dir]);
  await using first = await standIn(
    "stderr",
    "--config",
    folder.path("deno.json"),
    folder.path("cli/main.ts"),
    ...listen("1.db"),
  );
  const theirs = await connections(first.port, 32);
  await race("listen, 32 connections", "the first release", [loading(plain, ours), loading(first, theirs)], MANY);
  await race("listen, 1 connection", "the first release", [loading(plain, [ours[0]]), loading(first, [theirs[0]])], {
    count: 150,
    rounds: 31,
  });
}

await using simple = await standIn("stdout", `${import.meta.dirname}/simple_server.ts`);
const unstored = loading(simple, await connections(simple.port, 32));
await race("listen, 32 connections", "simple-hl7's server", [loading(plain, ours), unstored], MANY);
