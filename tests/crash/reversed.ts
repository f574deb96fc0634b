// Kills `hlo` at random while it works with a peer that dials the other way, or with a drop folder, and checks that no
// message is lost or overtaken. The seed fixes the choices, though not the scheduling of processes.
//
//   deno run -A tests/crash/reversed.ts [--kills 50] [--seed 1] [--only connect|accept|watch]
import { setTimeout as delay } from "node:timers/promises";
import { parseArgs } from "node:util";
import { openEngine } from "../../mod.ts";
import { scratch } from "../support/cli.ts";
import { eventually } from "../support/clock.ts";
import { ack, answers, field, freePort, mockPeer, sample, Wire } from "../support/wire.ts";
import { seeded } from "./proxy.ts";
import { Site } from "./site.ts";

const TIMEOUTS = { rest: 0.05, linger: 0.2 };
const numbered = (n: number) => sample({ id: `${n}`, body: `PID|1||${n}\rNTE|1||the end\r` });
const numberOf = (frame: string) => Number(field(frame, "MSH", 10));

/** Each life lasts until something has moved, and a little longer. One in ten is cut short as it starts. */
async function killOften(site: Site, kills: number, seed: number, progress: () => number) {
  const random = seeded(seed);
  for (let left = kills; left > 0; left--) {
    const before = progress();
    site.start();
    if (left < kills && random() < 0.1) await delay(random() * 400);
    else await eventually(() => progress() > before, "a message moves").then(() => delay(random() * 120));
    await site.kill();
  }
  site.start();
}

/** What is wrong with the frames that a receiver got. A kill may repeat the one message that was in flight. */
function judged(frames: string[], count: number, kills: number, site: Site) {
  const numbers = frames.map(numberOf);
  const firsts = numbers.filter((n, at) => n !== numbers[at - 1]);
  const wrong = firsts.findIndex((n, at) => n !== at + 1);
  const repeats = numbers.length - firsts.length;
  const problems = [
    wrong >= 0 && `message ${firsts[wrong]} came in place of ${wrong + 1}`,
    firsts.length !== count && `${firsts.length} of ${count} messages came`,
    repeats > kills && `${repeats} repeats in ${kills} kills`,
    frames.some((frame) => frame !== numbered(numberOf(frame))) && "a message was cut or changed",
    ...site.troubles,
  ].filter(Boolean);
  return { kills, messages: count, repeats, problems };
}

/** An analyser that is the TCP server. It moves on from a result only when that is acknowledged. */
async function connect(kills: number, seed: number) {
  using listener = Deno.listen({ hostname: "127.0.0.1", port: 0 });
  await using site = new Site({ listeners: [{ connect: `127.0.0.1:${listener.addr.port}` }], timeouts: TIMEOUTS });
  let [acked, last] = [0, Infinity];
  const analyser = (async () => {
    while (acked < last) {
      using wire = new Wire(await listener.accept());
      while (acked < last && answers(await wire.ask(numbered(acked + 1)).catch(() => ""))[0] === `AA ${acked + 1}`) {
        acked++;
      }
    }
  })();
  await killOften(site, kills, seed, () => acked);
  last = acked + 5;
  await eventually(() => acked === last).then(() => analyser);
  await site.kill();
  const stored = (await site.records()).map(({ controlId }) => numbered(+controlId));
  return { ...judged(stored, last, 0, site), kills };
}

/** A device that dials us for its messages, and dials again whenever it can. */
async function accept(kills: number, seed: number) {
  const port = freePort();
  const config = { links: { DEVICE: { accept: port } }, timeouts: TIMEOUTS };
  await using site = new Site(config);
  await using engine = await openEngine({ db: site.db, config });
  const frames: string[] = [];
  let [queued, feeding, dialling] = [0, true, true];
  const feeder = (async () => {
    for (; feeding; await delay(5)) {
      while (queued - numberOf(frames.at(-1) ?? numbered(0)) < 20) {
        await engine.send(numbered(++queued), { to: "DEVICE" });
      }
    }
  })();
  const device = (async () => {
    for (; dialling; await delay(20)) {
      using wire = await Wire.to(port).catch(() => undefined);
      for (let frame; (frame = await wire?.next());) {
        frames.push(frame);
        await wire!.send(ack("AA", `${numberOf(frame)}`)).catch(() => {});
      }
    }
  })();
  try {
    await killOften(site, kills, seed, () => frames.length);
    feeding = false;
    await feeder;
    await eventually(async () => (await engine.queueCounts()).total === 0, "the queue drains");
  } finally {
    feeding = dialling = false;
    await site.kill();
    await Promise.all([feeder, device]);
  }
  return judged(frames, queued, kills, site);
}

/** A program that drops files of many messages. It writes every third in place, piece by piece. */
async function watch(kills: number, seed: number) {
  using box = scratch();
  await using peer = mockPeer((frame, wire) => delay(3).then(() => wire.send(ack("AA", `${numberOf(frame)}`))));
  await using site = new Site({}, { command: ["send", "--watch", box.dir, "--settle", "0.5", "--to", peer.address] });
  let [written, files, writing] = [0, 0, true];
  const filed = (place: string) => [...Deno.readDirSync(box.path(place))].length;
  const writer = (async () => {
    for (; writing; await delay(20)) {
      if (written - peer.frames.length > 30) continue;
      const text = Array.from({ length: 7 }, () => numbered(++written)).join("");
      const path = box.path(`${++files}.hl7`);
      if (files % 3 > 0) Deno.renameSync(box.write("next.tmp", text), path);
      else {
        for (let at = 0; at < text.length; at += 50, await delay(40)) {
          Deno.writeTextFileSync(path, text.slice(at, at + 50), { append: true });
        }
      }
    }
  })();
  await killOften(site, kills, seed, () => peer.frames.length).finally(() => writing = false);
  await writer;
  await eventually(() => filed("sent") + filed("failed") >= files, "every file is moved");
  await site.kill();
  if (filed("failed") > 0) site.troubles.push("a file failed");
  return judged(peer.frames, written, kills, site);
}

export const DRILLS = { connect, accept, watch };

if (import.meta.main) {
  const text = { type: "string" } as const;
  const { kills = "50", seed = "1", only } =
    parseArgs({ args: Deno.args, options: { kills: text, seed: text, only: text } }).values;
  await Promise.all(
    Object.entries(DRILLS).filter(([name]) => name === (only ?? name)).map(async ([name, drill]) => {
      const report = await drill(+kills, +seed);
      console.log(name, report);
      if (report.problems.length > 0) Deno.exitCode = 1;
    }),
  );
}
