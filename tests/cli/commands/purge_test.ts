import assert from "node:assert/strict";
import { denoArgs, hlo } from "../../support/cli.ts";
import { testEngine } from "../../support/engine.ts";
import { available } from "../../support/require.ts";
import { freePort, sample } from "../../support/wire.ts";

Deno.test("purge --at sets a message's time, and purge takes it only once that is confirmed", async () => {
  await using site = await testEngine();
  const wire = await site.connect();
  for (const id of ["M1", "M2"]) await wire.ask(sample({ id }));
  const purge = (...words: string[]) => hlo(["purge", ...words, "--db", site.db, "--json"]);
  await purge("M1", "--at", "now");
  const [{ purgeAt }] = (await purge("2", "--at", "90d")).json();
  assert.equal(Math.round((Date.parse(purgeAt) - Date.now()) / 86_400_000), 90);
  assert.equal((await purge("2", "--yes")).code, 2);
  assert.match((await purge()).stderr, /would purge 1 message permanently/);
  assert.deepEqual((await purge("--dry-run", "--yes")).json(), [{ wouldPurge: 1 }]);
  assert.equal((await purge("--yes")).json()[0].purged, 1);
  assert.deepEqual(await site.states(), ["M2 success"]);
});

/** Runs a command on a terminal of 80 columns, with util-linux's `script`, and types a line. */
async function onTerminal(words: string[], typed = "") {
  const line = `stty cols 80 -echo; ${words.map((word) => `'${word}'`).join(" ")}`;
  const child = new Deno.Command("script", {
    args: ["-qec", line, "/dev/null"],
    env: { NO_COLOR: "1", HLO_CONFIG: "", SHELL: "/bin/sh" },
    stdin: "piped",
    stdout: "piped",
  }).spawn();
  const writer = child.stdin.getWriter();
  await writer.write(new TextEncoder().encode(typed));
  const [{ code }, screen] = await Promise.all([child.status, new Response(child.stdout).text()]);
  await writer.close();
  return { code, screen };
}

const hasTerminal = await onTerminal(["true"]).then(({ code }) => code === 0, () => false);

Deno.test("on a terminal purge asks, and only yes is yes; messages fits 80 columns", {
  ignore: !available("util-linux's script", hasTerminal),
}, async () => {
  await using site = await testEngine();
  const run = (name: string, typed?: string) =>
    onTerminal([Deno.execPath(), ...denoArgs([name, "--db", site.db])], typed);
  await site.engine.sendNow(sample({ id: "X".repeat(20) }), { to: `127.0.0.1:${freePort()}` });
  const lines = (await run("messages")).screen.split("\r\n");
  assert.match(lines[2], /^ +unsent: cannot connect/);
  assert.deepEqual(lines.filter((line) => line.length > 80), []);

  await site.engine.queues.remove(1);
  await site.engine.setPurge(1, 0);
  const declined = await run("purge", "\n");
  assert.match(declined.screen, /purge 1 message permanently\? \[y\/N\] nothing was done/);
  assert.deepEqual([declined.code, (await site.records()).length], [1, 1]);
  assert.deepEqual([(await run("purge", "y\n")).code, await site.records()], [0, []]);
});
