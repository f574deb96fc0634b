// Rewrites messages with other line ends, framing or character set, batches them, writes them as XML, and reads them
// from JSON.
import { HloError, ParseError } from "../base/errors.ts";
import { createBatch } from "../codec/build.ts";
import { charsetNamed, UTF_8 } from "../codec/charsets/charset.ts";
import { envelopeInCharset, inCharset, withLineEnds } from "../codec/charsets/convert.ts";
import { decode } from "../codec/charsets/decode.ts";
import { envelopeFromJson, fromJson } from "../codec/json.ts";
import type { Message } from "../codec/message.ts";
import { filesOf, nameOf } from "../files/file_names.ts";
import { readJsonObjects } from "../files/json_reader.ts";
import { chunksOf, errorAt, type InputHost } from "../files/message_files.ts";
import { openSource } from "../files/source.ts";
import { assertFramable, frame } from "../net/mllp/frames.ts";

/** What may follow each segment. */
export const LINE_ENDS = { cr: "\r", lf: "\n", crlf: "\r\n" };

/** The form to write, as in the flags of `hlo convert`. */
export interface ConvertOptions {
  eol: keyof typeof LINE_ENDS;
  frame?: true;
  charset?: string;
  toCharset?: string;
  wrap?: true;
  wrapFile?: true;
  unwrap?: true;
}

/** Where converted messages, and the segments around them, go. */
export interface Output {
  message(message: Message): void | Promise<void>;
  envelope(segment: Uint8Array): void;
  end?(): void;
}

/** A message's bytes, with the chosen line ends and framing. */
export function bytesOf(message: Message, options: ConvertOptions): Uint8Array {
  const bytes = withLineEnds(message.toBytes(), LINE_ENDS[options.eol], message.delimiters);
  if (!options.frame) return bytes;
  assertFramable(bytes, Infinity);
  return frame(bytes);
}

/** Puts BHS before the first message and BTS after the last, without holding any; and FHS and FTS around a `file`. */
function wrapping(output: Output, file: boolean): Output {
  let batch: Message | undefined;
  let count = 0;
  const envelope = (text: string): void => output.envelope(charsetNamed(batch!.charset).encode(`${text}\r`));
  return {
    async message(message) {
      if (!batch) {
        batch = file ? addressedBatch(message) : createBatch([message]);
        const header = `${batch.segment("BHS")}`;
        if (file) envelope(`F${header.slice(1)}`);
        envelope(header);
      }
      await output.message(message);
      count++;
    },
    envelope() {},
    end() {
      if (batch) envelope(`${batch.set("BTS-1", count).segment("BTS")}`);
      if (batch && file) envelope(`FTS${batch.delimiters.field}1`);
      output.end?.();
    },
  };
}

/** A receiver of files routes them by their headers, so those name the sender and the receiver of the first message. */
function addressedBatch(first: Message): Message {
  const batch = createBatch([first], { charset: first.charset });
  for (const field of [3, 4, 5, 6]) batch.setRaw(`BHS-${field}`, batch.raw(`MSH-${field}`));
  return batch;
}

/** Writes one XML document for all the messages. */
export async function xmlOutput(write: (text: string) => void, { charset }: ConvertOptions): Promise<Output> {
  const { XmlDocument } = await import("../files/xml/document.ts");
  const document = await XmlDocument.open(write);
  const chosen = charset ? charsetNamed(charset) : undefined;
  return {
    message: (message) => document.add(message),
    envelope: (segment) => document.addEnvelope(decode(segment, chosen).text.trimEnd()),
    end: () => document.end(),
  };
}

/** A message as an XML document of its own. */
export async function xmlBytesOf(message: Message): Promise<Uint8Array> {
  return UTF_8.encode(await (await import("../files/xml/document.ts")).toXmlDocument(message));
}

/** Converts each message and envelope, and hands it to `plain`. */
export function converting(plain: Output, options: ConvertOptions): Output {
  const from = options.charset ? charsetNamed(options.charset) : undefined;
  const to = options.toCharset ? charsetNamed(options.toCharset) : undefined;
  const output = options.wrap || options.wrapFile ? wrapping(plain, options.wrapFile === true) : plain;
  return {
    message: (message) => output.message(to ? inCharset(message, to) : message),
    envelope(segment) {
      if (!options.unwrap && !options.frame) output.envelope(to ? envelopeInCharset(segment, from, to) : segment);
    },
    end: output.end,
  };
}

/** Reads files of JSON objects, as `toJson` writes them. Without `batch`, a batch gives its members. */
export async function readJson(words: string[], output: Output, batch: boolean, host: InputHost): Promise<void> {
  for (const file of filesOf(words, host.onWarning)) {
    let empty = true;
    try {
      await using source = await openSource(chunksOf(file, host));
      for await (const object of readJsonObjects(source.slices)) {
        empty = false;
        try {
          const value = object.value();
          const envelope = envelopeFromJson(value);
          if (envelope) output.envelope(envelope);
          else {for (const message of batch ? [fromJson(value)] : fromJson(value).messages()) {
              await output.message(message);
            }}
        } catch (error) {
          host.onBroken(errorAt(`${nameOf(file)}, line ${object.line}`, error));
        }
      }
    } catch (error) {
      throw error instanceof ParseError ? new HloError(`cannot read ${nameOf(file)}: ${error.message}`) : error;
    }
    if (empty) throw new HloError(`cannot read ${nameOf(file)}: it holds no JSON object`);
  }
}
