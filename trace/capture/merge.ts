// Reads several captures as one stream of packets, in order of time. A file is open only while its time lasts, so a
// folder of rotated captures may be of any size.
import { ParseError } from "../../core/base/errors.ts";
import type { Source } from "../../core/files/source.ts";
import { type Packet, PacketReader } from "./packets.ts";

export interface CaptureFile {
  /** Given where there are several. Damage then ends only this file. */
  name?: string;
  /** Its bytes. A function can be called again, while a pipe is read once. */
  bytes: Source | (() => Source);
}

/** Packets that follow each other in the stream and in one file. */
export interface Run {
  file: CaptureFile;
  packets: Packet[];
  /** Whether the file ends here, inside a packet. */
  isCut?: boolean;
  /** Why no more of the file can be read. */
  damage?: string;
}

async function* runsOf(file: CaptureFile): AsyncGenerator<Run, void> {
  const reader = new PacketReader();
  try {
    for await (const chunk of typeof file.bytes === "function" ? file.bytes() : file.bytes) {
      const packets: Packet[] = [];
      try {
        for (const packet of reader.push(chunk)) packets.push(packet);
      } finally {
        // What comes before the damage is still shown.
        if (packets.length > 0) yield { file, packets };
      }
    }
  } catch (cause) {
    if (!(cause instanceof ParseError) || file.name === undefined) throw cause;
    return yield { file, packets: [], damage: cause.message };
  }
  if (reader.inRecord) yield { file, packets: [], isCut: true };
}

async function startOf(file: CaptureFile): Promise<number> {
  if (typeof file.bytes !== "function") return -Infinity;
  for await (const { packets } of runsOf(file)) return packets[0]?.time ?? Infinity;
  return Infinity;
}

/** An open file: its latest run, and how much of that has been given. */
interface Cursor {
  runs: AsyncGenerator<Run, void>;
  run: Run;
  at: number;
}

function timeOf({ run, at }: Cursor): number {
  return run.packets[at]?.time ?? -Infinity;
}

export async function* mergedRuns(files: CaptureFile[]): AsyncGenerator<Run> {
  if (files.length === 1) return yield* runsOf(files[0]);
  const waiting: { file: CaptureFile; start: number }[] = [];
  for (const file of files) waiting.push({ file, start: await startOf(file) });
  waiting.sort((a, b) => a.start < b.start ? -1 : a.start > b.start ? 1 : 0).reverse();
  // In the order of their starts, so that of two packets with one time the earlier file's comes first.
  const open: Cursor[] = [];
  try {
    while (open.length > 0 || waiting.length > 0) {
      const earliest = Math.min(...open.map(timeOf));
      const nextStart = waiting.at(-1)?.start;
      if (nextStart !== undefined && (nextStart < earliest || open.length === 0)) {
        const runs = runsOf(waiting.pop()!.file);
        const { value: run } = await runs.next();
        if (run) open.push({ runs, run, at: 0 });
        continue;
      }
      const cursor = open.find((each) => timeOf(each) === earliest)!;
      const until = Math.min(nextStart ?? Infinity, ...open.filter((each) => each !== cursor).map(timeOf));
      const { run, at } = cursor;
      do cursor.at++; while (cursor.at < run.packets.length && timeOf(cursor) < until);
      yield { ...run, packets: run.packets.slice(at, cursor.at) };
      if (cursor.at < run.packets.length) continue;
      const { value: next } = await cursor.runs.next();
      if (next) Object.assign(cursor, { run: next, at: 0 });
      else open.splice(open.indexOf(cursor), 1);
    }
  } finally {
    for (const { runs } of open) await runs.return();
  }
}
