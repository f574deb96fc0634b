import assert from "node:assert/strict";
import { openRuntime } from "../../../core/engine/runtime/runtime.ts";
import { settingsOf } from "../../../core/engine/config/settings.ts";
import { hlo, scratch, start } from "../../support/cli.ts";
import { eventually } from "../../support/clock.ts";
import { testEngine } from "../../support/engine.ts";
import { available } from "../../support/require.ts";
import { ack, answers, field, freePort, mockPeer, sample, Wire } from "../../support/wire.ts";
import { environmentOf } from "../../../core/engine/environment.ts";

const SECRET = "SECRETPATIENT";

function running(folder: ReturnType<typeof scratch>, config: object, ...flags: string[]) {
  folder.write("hlo.json", JSON.stringify({ listeners: [{ port: 0 }], ...config }));
  return start(["run", "--db", "hlo.db", ...flags], { cwd: folder.dir });
}

for (const flags of [[], ["--json"]]) {
  Deno.test(`${["run", ...flags].join(" ")} tells of every kind of trouble, in logs and metrics that hold no patient data`, async () => {
    await using site = await testEngine();
    await using peer = mockPeer(async (frame, wire, count) => {
      await wire.write(SECRET);
      await wire.send(ack("AA", SECRET));
      await wire.send(ack(count === 1 ? "AR" : SECRET, field(frame, "MSH", 10), SECRET));
    });
    site.folder.write(
      "lab.ts",
      `export default (m) => { Promise.reject(m.get("PID-5")); throw new Error(m.get("PID-5")); };`,
    );
    const body = `PID|1||1||${SECRET}\r`;
    for (const id of ["O1", "O2"]) await site.engine.send(sample({ id, body }), { to: peer.address });
    await using engine = running(
      site.folder,
      { listeners: [{ port: 0, handler: "./lab.ts" }] },
      "--metrics",
      "0",
      ...flags,
    );
    using wire = await Wire.to(await engine.port());
    await wire.write(`${SECRET}\x0bMSH|^~\\&|${SECRET}`);
    await wire.ask(sample({ body }));
    await wire.ask(body);
    await wire.ask(sample({ id: `${SECRET}^ALICE`, type: `${SECRET}^ALICE`, body }));
    await eventually(async () => (await site.engine.queueCounts()).total === 0);

    const metrics = await (await fetch((await engine.said(/metrics at (http:\/\/127\.0\.0\.1:\S+)/))[1])).text();
    for (const line of metrics.trim().split("\n")) {
      assert.match(line, /^(# (HELP|TYPE) hlo_\w+ .+|hlo_\w+(\{.+\})? [\d.]+)$/);
    }
    for (const line of ['received_total{verdict="refused"} 1', 'handled_total{result="error"} 2', "store_up 1"]) {
      assert.ok(metrics.includes(`\nhlo_${line}\n`), line);
    }
    assert.match(metrics, /deliveries_total\{link="\(other\)",result="refused"\} 2/);
    const { code, stdout, stderr, json } = await engine.kill("SIGTERM");
    assert.equal(code, 0);
    assert.doesNotMatch(stdout + stderr + metrics, new RegExp(SECRET));
    const told = flags.length > 0 ? json().map(({ event }) => event) : stderr.match(/(?<=^\S+Z \w+ )[\w-]+/gm)!;
    for (const event of ["started", "received", "handled", "delivery", "stray", "unexpected-frame", "stopped"]) {
      assert.ok(told.includes(event), event);
    }
  });
}

Deno.test("run says once that a queue is stuck and once that it has recovered, and stop ends it", async () => {
  await using site = await testEngine();
  const port = freePort();
  await site.engine.send(sample(), { to: `127.0.0.1:${port}` });
  await using engine = running(site.folder, { timeouts: { rest: 0.05 } }, "--log-level", "warning");
  await engine.port();
  await engine.said(/queue-stuck/);
  await using _peer = mockPeer(undefined, port);
  await engine.said(/queue-recovered/);
  const stop = await hlo(["stop", "--db", site.db, "--json"]);
  assert.deepEqual(stop.json().map(({ pid, stopped }) => [pid, stopped]), [[engine.pid, true]]);
  const { code, stderr } = await engine.done;
  assert.equal(code, 0);
  assert.deepEqual(stderr.match(/(?<=^\S+Z \w+ )[\w-]+/gm), ["link-down", "queue-stuck", "link-up", "queue-recovered"]);
  assert.match((await hlo(["stop", "--db", site.db])).stderr, /no engine is running/);
});

async function limitFileSize(pid: number, bytes: number | "unlimited") {
  return (await new Deno.Command("prlimit", { args: ["--pid", `${pid}`, `--fsize=${bytes}:`] }).output()).success;
}

Deno.test("on a full disk run acknowledges nothing and says so, then recovers without a restart", {
  ignore: Deno.build.os !== "linux" ||
    !available("prlimit", await limitFileSize(Deno.pid, "unlimited").catch(() => false)),
}, async () => {
  await using site = await testEngine();
  await using engine = running(site.folder, {});
  const port = await engine.port();
  const ask = async (id: string) => answers(await (await site.dial(port)).ask(sample({ id })));
  assert.deepEqual(await ask("M1"), ["AA M1"]);
  assert.ok(await limitFileSize(engine.pid, 1));
  assert.deepEqual(await ask("M2"), []);
  await engine.said(/error store-failed: cannot write to the store .* nothing is acknowledged/);
  assert.ok(await limitFileSize(engine.pid, "unlimited"));
  assert.deepEqual(await ask("M2"), ["AA M2"]);
  await engine.said(/store-recovered/);
  assert.deepEqual(await site.states(), ["M1 success", "M2 success"]);
});

Deno.test("run works a backlog that is larger than its heap", async () => {
  await using site = await testEngine();
  await using peer = mockPeer((frame, wire) => (peer.frames.length = 0, wire.send(ack("AA", field(frame, "MSH", 10)))));
  const body = `NTE|1||${"text|".repeat(20_000)}\r`;
  await Promise.all(
    Array.from({ length: 250 }, (_, at) => site.engine.send(sample({ id: `M${at}`, body }), { to: peer.address })),
  );
  const env = { DENO_V8_FLAGS: "--max-old-space-size=20" };
  assert.equal((await hlo(["run", "--until-idle", "--db", site.db], { env })).code, 0);
  assert.equal((await site.records({ status: "success" })).length, 250);
});

Deno.test("stop leaves another machine's engine running, unless --all", async () => {
  using folder = scratch();
  const db = folder.path("hlo.db");
  const { store } = await openRuntime(environmentOf(settingsOf()), { db });
  const beat = () => store.nodes.beat("far", { role: "run", host: "far.test", pid: 7, startedAt: 0, listeners: [] });
  await beat();
  const engine = eventually(async () => (await beat()).stop).then(() => store.nodes.leave("far"));
  const [here, all] = [await hlo(["stop", "--db", db]), await hlo(["stop", "--all", "--db", db])];
  await engine.finally(() => store.close());
  assert.match(here.stderr, /is left running: add --all/);
  assert.deepEqual([here.stdout, all.stdout, all.code], ["", "stopped run (pid 7 on far.test)\n", 0]);
});

Deno.test("run stops cleanly on SIGHUP, with status 0", async () => {
  using folder = scratch();
  await using engine = running(folder, {});
  await engine.said(/started/);
  const { code, stderr } = await engine.kill("SIGHUP");
  assert.equal(code, 0);
  assert.match(stderr, /the engine has stopped/);
});
