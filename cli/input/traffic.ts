// The place where recordings and captures become input for the commands that only read.
import { ParseError } from "../../core/codec/errors.ts";
import type { FileMessage, ReadOptions } from "../../core/codec/files/reader.ts";
import type { Unpacked } from "../../core/codec/files/source.ts";

/** The messages of a recording or a capture, in runs. `source.slices` has all its bytes, already out of gzip. */
export function readTraffic(source: Unpacked, _options: ReadOptions): AsyncIterable<Iterable<FileMessage>> {
  throw new ParseError(`it is a ${source.traffic} of traffic, which this command does not read`, {
    hint: "To see what it holds, run: hlo replay FILE",
  });
}
