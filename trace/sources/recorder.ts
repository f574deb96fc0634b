// Writes a recording: a header, then an observation a line, as JSON. Each line is written at once, so a kill loses none.
import { HloError, reasonOf } from "../../core/base/errors.ts";
import { openPrivateFile, PRIVATE_MODE, writeAll } from "../../core/base/private_file.ts";
import type { Observation, Timed, TraceOptions } from "../steps.ts";

export const FORMAT = "hlo-recording";
export const VERSION = 1;

const BYTES_A_LINE = 256 * 1024;
const START = `{"format":"${FORMAT}"`;

export class Recorder {
  readonly #file: Deno.FsFile;
  readonly #onFailure: (reason: string) => void;
  #header: object | undefined;
  #open = true;

  /** It replaces an earlier recording, and no other file. A later failure to write is told once, and stops only it. */
  constructor(path: string, rules: TraceOptions, onFailure: (reason: string) => void) {
    this.#header = { format: FORMAT, version: VERSION, rules };
    this.#onFailure = onFailure;
    let file: Deno.FsFile | undefined;
    try {
      this.#file = file = openPrivateFile(path);
      if (!file.statSync().isFile) throw new Error("it is not a plain file");
      const start = Buffer.alloc(START.length);
      if (file.readSync(start) && start.toString() !== START) throw new Error("it exists, and is not a recording");
      if (Deno.build.os !== "windows") Deno.chmodSync(path, PRIVATE_MODE);
    } catch (cause) {
      file?.close();
      throw new HloError(`cannot record to ${path}: ${reasonOf(cause)}`, { cause, hint: "Name another file." });
    }
  }

  readonly record = (seen: Timed<Observation>): void => {
    if (seen.event !== "bytes") return this.#write(seen);
    for (let at = 0; at < seen.bytes.length; at += BYTES_A_LINE) {
      this.#write({ ...seen, bytes: seen.bytes.subarray(at, at + BYTES_A_LINE).toBase64() });
    }
  };

  close(): void {
    if (this.#open) this.#file.close();
    this.#open = false;
  }

  #write(line: object): void {
    if (!this.#open) return;
    try {
      // Not before now, so that a trace which cannot start leaves the earlier recording alone.
      if (this.#header) this.#file.truncateSync(0), this.#file.seekSync(0, Deno.SeekMode.Start);
      const lines = this.#header ? [this.#header, line] : [line];
      this.#header = undefined;
      writeAll(this.#file, Buffer.from(lines.map((it) => `${JSON.stringify(it)}\n`).join("")));
    } catch (error) {
      this.close();
      this.#onFailure(reasonOf(error));
    }
  }
}
