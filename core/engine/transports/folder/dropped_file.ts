// Signs that the writer of a dropped file has not finished with it.
import { join } from "node:path";
import { HloError, reasonOf } from "../../../base/errors.ts";

const EDGE_BYTES = 512;
/** A line end, the end of an MLLP frame, or the end mark of DOS. */
const LAST_BYTES = [0x0d, 0x0a, 0x1c, 0x1a];
/** Files of these kinds need no line end, and their reader finds out if they were cut short. */
const GZIP = "\x1f\x8b";
const BRACKETED = /^[^!-~]*(<.*>|\{.*\}|\[.*\])$/s;

/** A dropped file that cannot be read now, through no fault of its content. The message does not name it. */
export class HeldFile extends HloError {
  /** @internal */
  static override readonly code: string = "file-held";
  readonly file: string;

  constructor(file: string, reason: string) {
    super(reason);
    this.file = file;
  }
}

function systemErrorIn(error: unknown): Error | undefined {
  if (!(error instanceof Error)) return undefined;
  return !(error instanceof HloError) && /\(os error \d+\)/.test(error.message) ? error : systemErrorIn(error.cause);
}

/** Whether the operating system refused, here or in a cause. */
export function isSystemError(error: unknown): boolean {
  return systemErrorIn(error) !== undefined;
}

/** Whether it refused for a reason that may pass. A file that we may not read would hold up the newer ones for ever. */
export function isPassing(error: unknown): boolean {
  return isSystemError(error) && !(systemErrorIn(error) instanceof Deno.errors.PermissionDenied);
}

export function heldBy(file: string, error: unknown): HeldFile {
  return new HeldFile(file, reasonOf(systemErrorIn(error)));
}

async function bytesAt(file: Deno.FsFile, offset: number): Promise<Buffer> {
  const bytes = Buffer.alloc(EDGE_BYTES);
  await file.seek(Math.max(offset, 0), Deno.SeekMode.Start);
  return bytes.subarray(0, await file.read(bytes) ?? 0);
}

/** Whether a file ends as a finished one does. It throws `HeldFile` if it cannot be read just now, or is locked. */
export async function endsWhole(folder: string, name: string): Promise<boolean> {
  try {
    using file = await Deno.open(join(folder, name));
    // Some shares have no locks.
    if (!await file.tryLock(false).catch(() => true)) throw new HeldFile(name, "another program has locked it");
    const head = (await bytesAt(file, 0)).toString("latin1");
    // UTF-16 has NULs between its letters, and a file that was given its size beforehand has them at its end.
    const tail = (await bytesAt(file, (await file.stat()).size - EDGE_BYTES)).filter((byte) => byte !== 0);
    const last = tail.at(-1) ?? 0;
    return LAST_BYTES.includes(last) || head.startsWith(GZIP) || BRACKETED.test(head + String.fromCharCode(last));
  } catch (error) {
    if (!isSystemError(error)) throw error;
    if (isPassing(error)) throw heldBy(name, error);
    // Its reader reports it.
    return true;
  }
}
