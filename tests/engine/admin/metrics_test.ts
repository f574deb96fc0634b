import assert from "node:assert/strict";
import { Metrics } from "../../../core/engine/admin/metrics.ts";
import { ROOT, scratch } from "../../support/cli.ts";
import { ids, watchedEngine } from "../../support/health.ts";
import { available, runs } from "../../support/require.ts";
import { mockPeer, sample } from "../../support/wire.ts";

const ODD_NAME = 'La"b\\ü';
const RULES = Deno.readTextFileSync(`${ROOT}docs/examples/hlo-alerts.yml`);

/** The metrics of an engine with a silent listener, one that refuses everything, and a link that has been used. */
async function busyMetrics() {
  using folder = scratch();
  await using peer = mockPeer();
  await using site = await watchedEngine(folder.path("hlo.db"), {
    listeners: [{ name: "ADT", port: 0, handler: "picky" }, { name: ODD_NAME, port: 0, silentAfter: 1 }],
    links: { [ODD_NAME]: { host: "127.0.0.1", port: peer.port } },
  });
  const metrics = new Metrics(site.runtime);
  await site.feed(0, ids("BAD", 10));
  await site.engine.send(sample(), { to: ODD_NAME });
  await site.engine.idle();
  site.clock.advance(1001);
  return await metrics.text();
}

async function promtool(args: string[], input: string) {
  const child = new Deno.Command("promtool", { args, stdin: "piped", stdout: "piped", stderr: "piped" }).spawn();
  await new Blob([input]).stream().pipeTo(child.stdin);
  const { success, stdout, stderr } = await child.output();
  assert.ok(success, `${Buffer.from(stdout)}${Buffer.from(stderr)}`);
}

Deno.test("the metrics have each listener and link by name, and all that the manual's rules use", async () => {
  const text = await busyMetrics();
  const lines = text.split("\n");
  for (
    const line of [
      'listener_messages_total{listener="ADT"} 10',
      'listener_errors_total{listener="ADT"} 10',
      'listener_failing{listener="ADT"} 1',
      'listener_silent{listener="ADT"} 0',
      'listener_silent{listener="La\\"b\\\\ü"} 1',
      'link_messages_total{link="La\\"b\\\\ü"} 1',
      'link_waiting{link="La\\"b\\\\ü"} 0',
      'handled_total{result="error"} 10',
      'problems{code="listener-failing"} 1',
      'problems{code="queue-stuck"} 0',
    ]
  ) assert.ok(lines.includes(`hlo_${line}`), line);
  for (const [name] of RULES.matchAll(/\bhlo_\w+/g)) assert.ok(text.includes(`# TYPE ${name} `), name);
});

Deno.test("promtool accepts the metrics and the manual's rules", {
  ignore: !available("promtool", runs("promtool")),
}, async () => {
  using folder = scratch();
  await promtool(["check", "metrics"], await busyMetrics());
  await promtool(["check", "rules", folder.write("rules.yml", RULES)], "");
});
