// The reload drill: senders never pause while the routes, their table and their function change again and again, often
// to something broken. `deno task crash:reload --reloads 100 --nodes 2` runs two engines on PostgreSQL.
import { parseArgs } from "node:util";
import { hlo, scratch, start } from "../support/cli.ts";
import { eventually } from "../support/clock.ts";
import { testPostgres } from "../support/postgres.ts";
import { ack, answers, field, freePort, mockPeer, sample, Wire } from "../support/wire.ts";

const SENDERS_PER_NODE = 2;
const STAMP = `import { edition } from "./edition.ts";
export default async (message) => {
  await new Promise((resolve) => setTimeout(resolve, 1));
  return message.set("PID-21", edition);
};`;

type Files = Record<string, string>;

/** Every copy gets the edition three times: from the configuration, from a table, and from a function's import. */
function filesOf(edition: number, ports: Record<string, number>): Files {
  const edit = `[PID-19=${edition}, map: PID-20=edition.csv, call: ./stamp.ts]`;
  return {
    "hlo.yaml": `listeners:
  - { name: ADT, port: 0 }
  ${edition % 2 ? "- { name: SPARE, port: 0 }" : ""}
links:
  LAB: { host: 127.0.0.1, port: ${ports.lab}, connection: keep }
  MOVING: { host: 127.0.0.1, port: ${edition % 2 ? ports.east : ports.west} }
  ASLEEP: { host: 127.0.0.1, port: ${ports.closed} }
routes:
  lab: { from: ADT, when: MSH-9.1=ADT, edit: ${edit}, to: LAB }
  moving: { from: ADT, edit: ${edit}, to: MOVING }
`,
    "edition.csv": `from,to\nTABLE,${edition}\n`,
    "edition.ts": `export const edition = "${edition}";`,
    "stamp.ts": STAMP,
  };
}

const inYaml = (from: string | RegExp, to: string) => (files: Files) => ({
  "hlo.yaml": files["hlo.yaml"].replace(from, to),
});
const BREAKAGES: ((files: Files, takenPort: number) => Files)[] = [
  inYaml("to: LAB }", "to: LAB"),
  inYaml(/^ {2}ASLEEP.*\n/m, ""),
  () => ({ "edition.ts": "export const = ;" }),
  (files, port) => inYaml("listeners:", `listeners:\n  - { name: TAKEN, port: ${port} }`)(files),
  inYaml("edition.csv", "none.csv"),
  inYaml("MSH-9.1=ADT", "MSH-x=ADT"),
  inYaml("connection:", "conection:"),
  () => ({ "stamp.ts": "throw new Error('not today');" }),
  () => ({ "hlo.yaml": "" }),
];

export async function reloadDrill({ reloads, nodes = 1, db }: { reloads: number; nodes?: number; db?: string }) {
  using folder = scratch();
  await using stack = new AsyncDisposableStack();
  const moved: string[] = [];
  const movingPeer = () =>
    stack.use(mockPeer((frame, wire) => (moved.push(frame), wire.send(ack("AA", field(frame, "MSH", 10))))));
  const [lab, east, west] = [stack.use(mockPeer()), movingPeer(), movingPeer()];
  const ports = { lab: lab.port, east: east.port, west: west.port, closed: freePort() };
  const write = (files: Files) => Object.entries(files).forEach(([name, text]) => folder.write(name, text));
  const options = { cwd: folder.dir, env: { HLO_DB: db ?? folder.path("hlo.db") } };
  const problems: string[] = [];

  write(filesOf(0, ports));
  await hlo(["send", "--to", "ASLEEP", "--queue", "WAITS"], { ...options, stdin: sample() });
  const engines = Array.from({ length: nodes }, () => stack.use(start(["run", "--log-level", "warning"], options)));
  const wires = await Promise.all(
    engines.flatMap((engine) => Array.from({ length: SENDERS_PER_NODE }, async () => Wire.to(await engine.port()))),
  );

  const good = new Set([0]);
  /** The edition that every engine had when each message was sent. */
  const sent = new Map<string, number>();
  let running = 0;
  let sending = true;
  const senders = wires.map(async (wire, sender) => {
    using _ = wire;
    for (let count = 1; sending; count++) {
      const id = `${sender}-${count}`;
      sent.set(id, running);
      const message = sample({ id, parties: `WARD|S${sender}|LAB|SOUTH`, body: `PID|1${"|".repeat(19)}TABLE\r` });
      const [answer] = answers(await wire.ask(message).catch(() => undefined));
      if (answer !== `AA ${id}`) return void problems.push(`${id} got ${answer ?? "a closed connection"}`);
    }
  });

  for (let edition = 1; edition <= reloads; edition++) {
    const files = filesOf(edition, ports);
    const breakage = edition % 3 === 2 ? BREAKAGES[(edition - 2) / 3 % BREAKAGES.length] : undefined;
    write({ ...files, ...breakage?.(files, lab.port) });
    const { code, stdout, stderr } = await hlo(["reload"], options);
    const changed = stdout.match(/^reloaded /gm)?.length ?? 0;
    if (code !== (breakage ? 2 : 0) || changed !== (breakage ? 0 : nodes)) {
      problems.push(`reload ${edition} exited ${code}: ${stdout}${stderr}`);
    }
    if (!breakage) good.add(running = edition);
  }
  sending = false;
  await Promise.all(senders);
  for (
    let seen = -1;
    Math.min(lab.frames.length, moved.length) < sent.size && seen < lab.frames.length + moved.length;
  ) {
    seen = lab.frames.length + moved.length;
    await eventually(() => lab.frames.length + moved.length > seen).catch(() => {});
  }

  const editions = new Map<string, Set<string | undefined>>();
  for (const [link, frames] of [["LAB", lab.frames], ["MOVING", moved]] as const) {
    const last = wires.map(() => 0);
    if (frames.length !== sent.size) problems.push(`${link} got ${frames.length} of ${sent.size}`);
    for (const frame of frames) {
      const id = field(frame, "MSH", 10)!;
      const [sender, count] = id.split("-").map(Number);
      if (count !== last[sender] + 1) problems.push(`${link} got ${id} after ${last[sender]}`);
      last[sender] = count;
      for (const at of [19, 20, 21]) editions.getOrInsertComputed(id, () => new Set()).add(field(frame, "PID", at));
    }
  }
  for (const [id, [edition, ...others]] of editions) {
    if (others.length > 0) problems.push(`${id} was routed by ${edition} and ${others}`);
    if (!good.has(Number(edition))) problems.push(`${id} was routed by ${edition}, which was broken`);
    if (Number(edition) < sent.get(id)!) problems.push(`${id} was routed by ${edition} after ${sent.get(id)} was in`);
  }
  // A queue that passes to another node takes a connection there.
  if (lab.wires.length > (nodes === 1 ? 1 : Infinity)) problems.push(`LAB was dialled ${lab.wires.length} times`);
  for (const engine of engines) {
    const { code, stderr } = await engine.kill("SIGTERM");
    problems.push(...code === 0 ? [] : [`an engine exited ${code}`], ...stderr.match(/^(\S+ )?error\b.*/gm) ?? []);
  }
  return {
    reloads,
    broken: reloads + 1 - good.size,
    messages: sent.size,
    editionsSeen: new Set(editions.values().flatMap((set) => set)).size,
    labConnections: lab.wires.length,
    problems: problems.slice(0, 20),
  };
}

if (import.meta.main) {
  const text = { type: "string" } as const;
  const { reloads = "100", nodes = "1" } =
    parseArgs({ args: Deno.args, options: { reloads: text, nodes: text } }).values;
  await using postgres = +nodes > 1 ? await testPostgres() : undefined;
  const report = await reloadDrill({ reloads: +reloads, nodes: +nodes, db: postgres?.fresh() });
  console.log(report);
  if (report.problems.length > 0) Deno.exitCode = 1;
}
