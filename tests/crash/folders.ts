// Kills an engine at random while it routes from a port and a folder to a port and a folder. Two more destinations stay
// down until the others have everything. With --postgres, two nodes share the store and the folders.
//
//   deno run -A tests/crash/folders.ts [--kills 300] [--seed 1] [--postgres]
import { existsSync, readdirSync, watch } from "node:fs";
import { setTimeout as delay } from "node:timers/promises";
import { parseArgs } from "node:util";
import type { Config } from "../../mod.ts";
import { scratch } from "../support/cli.ts";
import { testPostgres } from "../support/postgres.ts";
import { answers, field, freePort, mockPeer, sample, Wire } from "../support/wire.ts";
import { seeded } from "./proxy.ts";
import { Site } from "./site.ts";

const SOURCES = ["P", "F"];
const MOST_OUTSTANDING = 40;
// Longer than a dead holder's lease, or the folder and the queues that it held would never move.
const LONGEST_LIFE_MS = 2500;

export interface DrillOptions {
  kills: number;
  seed: number;
  /** A PostgreSQL URL, for two nodes. */
  db?: string;
  denoFlags?: string[];
  patienceMs?: number;
}

/** Every tenth is too long for one write. */
function messageOf(id: string) {
  return sample({ id, body: `NTE|1||${"x".repeat(id.endsWith("0") ? 300_000 : 10)}\rZEN|${id}\r` });
}

const visible = (folder: string) => existsSync(folder) ? readdirSync(folder).filter((n) => n[0] !== ".").sort() : [];
/** In the order of their names, which is that of the store's ids. */
const idsIn = (folder: string) => visible(folder).map((name) => /-(\w+)\./.exec(name)![1]);
/** A port may get a message again after a kill, but only before the next from that source. */
const withoutRepeats = (ids: (string | undefined)[]) =>
  SOURCES.flatMap((source) =>
    ids.map(String).filter((id) => id[0] === source).filter((id, at, all) => id !== all[at - 1])
  );

function disorder(place: string, ids: string[], made: Record<string, number>) {
  return SOURCES.flatMap((source) => {
    const found = ids.filter((id) => id[0] === source);
    const wrong = found.findIndex((id, at) => id !== `${source}${at}`);
    if (wrong >= 0) return `${place} has ${found[wrong]} where ${source}${wrong} is due`;
    return found.length === made[source] ? [] : `${place} has ${found.length} of ${made[source]} from ${source}`;
  });
}

export async function drill({ kills, seed, db, denoFlags, patienceMs = 30_000 }: DrillOptions) {
  using box = scratch();
  const [inbox, archive, late] = ["inbox", "archive", "share/late"].map(box.path);
  for (const folder of [inbox, archive]) Deno.mkdirSync(folder);
  await using lab = mockPeer();
  const downPort = freePort();
  const configOn = (port: number): Config => ({
    // With no rule for duplicates, a message that the folder listener stored twice would show.
    listeners: [{ name: "PORT", port }, { name: "DROP", folder: inbox, settle: 0, duplicates: "off" }],
    routes: { all: { from: ["PORT", "DROP"], to: ["LAB", "ARCHIVE", "DOWN PORT", "DOWN FOLDER"] } },
    links: {
      "LAB": { host: "127.0.0.1", port: lab.port },
      "ARCHIVE": { folder: archive },
      "DOWN PORT": { host: "127.0.0.1", port: downPort },
      "DOWN FOLDER": { folder: late },
    },
    timeouts: { rest: 0.2, linger: 0.2 },
  });
  const ports = Array.from({ length: db ? 2 : 1 }, freePort);
  await using stack = new AsyncDisposableStack();
  const sites = ports.map((port) => stack.use(new Site(configOn(port), { db, denoFlags })).start());

  const problems: string[] = [];
  const made: Record<string, number> = { P: 0, F: 0 };
  let [files, killing] = [0, true];
  /** The messages of the archive in the order in which their files appeared. */
  const appeared = new Set<string>();
  let onFile = () => {};
  const watcher = watch(archive, (_, name) => {
    if (!name || name[0] === ".") return;
    const text = Deno.readTextFileSync(`${archive}/${name}`);
    const id = field(text, "MSH", 10) ?? "";
    if (text !== messageOf(id)) problems.push(`${name} was seen half written`);
    appeared.add(id);
    onFile();
  });
  stack.defer(() => watcher.close());
  const hasRoom = (source: string) =>
    made[source] < MOST_OUTSTANDING || appeared.has(source + (made[source] - MOST_OUTSTANDING));

  const feedPort = async () => {
    const deadline = () => killing ? Infinity : stoppedAt + 30_000;
    for (let turn = 0, isOwed = true; (killing || isOwed) && Date.now() < deadline(); turn++, await delay(20)) {
      using wire = await Wire.to(ports[turn % ports.length]).catch(() => undefined);
      while (wire && (isOwed ||= killing && hasRoom("P"))) {
        const answer = await wire.ask(messageOf(`P${made.P}`)).catch(() => undefined);
        if (!answers(answer)[0]?.startsWith("AA ")) break;
        [made.P, isOwed] = [made.P + 1, false];
      }
    }
  };
  const feedFolder = async (random: () => number) => {
    for (; killing; await delay(20)) {
      if (!hasRoom("F")) continue;
      const text = Array.from({ length: 1 + Math.floor(random() * 30) }, () => messageOf(`F${made.F++}`)).join("");
      Deno.renameSync(box.write("inbox/next.tmp", text), `${inbox}/${++files}.hl7`);
    }
  };
  let stoppedAt = 0;
  const kill = async (random: () => number) => {
    for (let count = 0; count < kills; count++) {
      const site = sites[Math.floor(random() * sites.length)];
      const kind = count === 0 ? 0 : random();
      if (kind > 0.9) await delay(random() * 400);
      else {
        await site.said(/the engine is running/);
        if (count > 0) await delay(random() * LONGEST_LIFE_MS);
      }
      // Just as a file appears: before its success is recorded, which a blind choice of time would seldom hit.
      if (kind < 0.6) await Promise.race([new Promise<void>((resolve) => onFile = resolve), delay(2000)]);
      await site.kill();
      site.start();
    }
    [killing, stoppedAt] = [false, Date.now()];
  };
  await Promise.all([kill(seeded(seed)), feedPort(), feedFolder(seeded(seed + 1))]);

  const settled = async (look: () => string[]) => {
    for (let last = "", since = Date.now();; await delay(100)) {
      const found = look();
      if (found.join() !== last) [last, since] = [found.join(), Date.now()];
      if (found.length === 0 || Date.now() - since > patienceMs) return problems.push(...found);
    }
  };
  await settled(() => [
    ...disorder("the port", withoutRepeats(lab.ids()), made),
    ...disorder("the folder", idsIn(archive), made),
    ...disorder("the folder's watcher", [...appeared], made),
    ...visible(`${inbox}/done`).length === files ? [] : ["not every file is in done/"],
  ]);
  Deno.mkdirSync(box.path("share"));
  await using revived = mockPeer(undefined, downPort);
  await settled(() => [
    ...disorder("the port that was down", withoutRepeats(revived.ids()), made),
    ...disorder("the folder that was down", idsIn(late), made),
  ]);
  for (const site of sites) await site.kill();
  problems.push(...sites.flatMap(({ troubles }) => troubles));
  return {
    kills,
    "from the port": made.P,
    "from the folder": made.F,
    "dropped files": files,
    "frames sent again": lab.frames.length - made.P - made.F,
    problems,
  };
}

if (import.meta.main) {
  const { values } = parseArgs({
    options: {
      kills: { type: "string", default: "300" },
      seed: { type: "string", default: "1" },
      postgres: { type: "boolean" },
    },
  });
  const [kills, seed] = [Number(values.kills), Number(values.seed)];
  if (!(kills > 0) || !Number.isInteger(seed)) throw new Error("--kills and --seed take whole numbers");
  await using postgres = values.postgres ? await testPostgres() : undefined;
  const report = await drill({ kills, seed, db: postgres?.fresh() });
  console.table([{ ...report, problems: report.problems.length }]);
  for (const text of report.problems.slice(0, 20)) console.log(text);
  if (report.problems.length > 0) Deno.exitCode = 1;
}
