// What an operator does about errors and stuck queues, through the public engine.
import { HloError, type MessageRecord } from "../../mod.ts";
import { namesIn } from "./model.ts";
import type { Site, World } from "./world.ts";

/** Runs a command on a record, whose items may then come out of turn. The engine may refuse the command, with a reason. */
async function command(
  world: World,
  site: Site,
  verb: string,
  id: number,
  run: () => Promise<unknown>,
) {
  const { model } = world;
  const seen = model.sightings.get(`${site.host} ${id}`);
  const names = seen ? namesIn(seen.text) : [];
  const uncalled = (seen ? model.itemsOf(seen) : []).filter(({ calls }) => calls.length === 0);
  try {
    await run();
    for (const item of uncalled) item.outOfTurn = true;

    model.tell(`the operator of ${site.host} ${verb} record ${id} (${names})`, names);
  } catch (error) {
    if (!(error instanceof HloError)) throw error;
    model.tell(`the operator of ${site.host} is told: ${error.message}`, names);
  }
}

async function someRecord(world: World, site: Site, fits: (record: MessageRecord) => boolean) {
  await world.look(site);
  const found = (await Array.fromAsync(site.console.search())).filter(fits);
  return found.length > 0 ? world.random.pick(found) : undefined;
}

function resendRecord(world: World, site: Site, id: number) {
  return command(world, site, "resends", id, () => site.console.resend(id));
}

export async function resend(world: World, site: Site) {
  const record = await someRecord(
    world,
    site,
    ({ direction, status, outcome, resentAs }) =>
      direction === "out" && !resentAs && (status === "error" || outcome === "awaiting-ack"),
  );
  if (record) await resendRecord(world, site, record.id);
}

/** As the command does with a filter, it leaves out what a later copy has replaced. */
export async function reprocess(world: World, site: Site) {
  const record = await someRecord(
    world,
    site,
    (record) =>
      record.direction === "in" && record.status === "error" && record.outcome !== "superseded" && !record.copiedAs,
  );
  if (record) await command(world, site, "reprocesses", record.id, () => site.console.reprocess(record.id));
}

export async function purge(world: World, site: Site) {
  await world.look(site);
  world.model.tell(`the operator of ${site.host} purges ${await site.console.purge()} records`);
  await world.look(site);
}

/**
 * Moves on the queues that wait for a person, and says what is still queued. `visits` counts how often each head has
 * been found blocked: the first remedy is the gentle one.
 */
export async function tendQueues(world: World, site: Site, visits: Map<string, number>) {
  const { console } = site;
  await world.look(site);
  const { queues } = await console.queueCounts();
  for (const { kind, name, headId: id, blocked } of queues) {
    const count = (what: string) => {
      const key = `${site.host} ${kind} ${id} ${what}`;
      return visits.set(key, (visits.get(key) ?? 0) + 1).get(key)!;
    };
    // A clock that is set back puts off a sequence's timeout, for longer than an operator waits.
    const isOverdue = kind === "seq" && site.wasSetBack && count("seen") > 15;
    if (id === undefined || (blocked === undefined && !isOverdue)) continue;
    const visit = count("blocked");
    const record = await console.record(id);
    if (kind === "seq" && record?.outcome !== "queued") {
      if (visit === 1 && !record?.resentAs) await resendRecord(world, site, id);
      if (visit > 3) await command(world, site, "advances past", id, () => console.queues.advance(name, id));
    } else if (kind !== "seq" && visit > 3 && /hold|held/.test(blocked!)) {
      await command(world, site, "removes", id, () => console.queues.remove(id));
    } else if (kind !== "seq") {
      await console.queues.start(name, kind);
    }
  }
  return queues;
}
