// The last act of a run: something goes wrong, no operator comes, and `status` must say so.
import type { MessageRecord } from "../../mod.ts";
import { LINKS } from "./sites.ts";
import type { Traffic } from "./traffic.ts";
import type { World } from "./world.ts";

const ERRORS_IN_A_ROW = 10;
// Longer than a connection may take to fail, and than any handler takes that is not slow.
const QUIET_MS = 3000;

/** What the records alone show to be wrong, once nothing has happened for a while. */
function troubleIn(records: MessageRecord[]) {
  const stuck = records.find(({ outcome }) => outcome === "waiting" || outcome === "queued");
  if (stuck) return `record ${stuck.id} is stuck`;
  const feeds = Map.groupBy(records, ({ direction, listener, link }) => direction === "in" ? listener : link);
  for (const [feed, all] of feeds) {
    if (feed && all.length >= ERRORS_IN_A_ROW && all.every(({ status }) => status === "error")) {
      return `the last ${all.length} messages of ${feed} are errors`;
    }
  }
}

/** If messages are failing or stuck, `status` is not healthy. The queues must have drained. */
export async function checkHealth(world: World, traffic: Traffic) {
  const { model, random, timeline, network, sites } = world;
  const link = random.pick(["RESULTS", "PHARMACY"] as const);
  const ailment = random.pick(["throws", "refuses", "cannot be reached"] as const);
  const known = new Set(model.sightings.keys());
  model.tell(`from now on ${link} ${ailment}`);
  if (ailment === "cannot be reached") {
    network.unreachable.add(LINKS[link].host);
    for (const socket of [...network.sockets]) socket.cut();
  }
  await traffic.sendTroubled(ERRORS_IN_A_ROW, link, ailment === "throws" ? "throws" : "refuses");
  let before;
  while (before !== model.frames + model.calls) {
    before = model.frames + model.calls;
    await timeline.sleep(QUIET_MS);
  }
  let anyTrouble = false;
  for (const site of sites) {
    const records = await Array.fromAsync(site.console.search());
    const trouble = troubleIn(records.filter(({ id }) => !known.has(`${site.host} ${id}`)));
    anyTrouble ||= trouble !== undefined;
    if (trouble && (await site.status()).healthy) model.fail("health", `${site.host} is healthy, though ${trouble}`);
  }
  if (!anyTrouble) model.fail("health", `${link} ${ailment}, and no record shows it`);
}
