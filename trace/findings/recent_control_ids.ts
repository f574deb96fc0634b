// Remembers the latest control ids of a trace, to detect duplicates.
import { BoundedMap } from "../../core/base/bounded_map.ts";
import type { Message } from "../../core/codec/message.ts";
import type { Profile } from "../../core/engine/config/config.ts";
import { digestOf, senderOf } from "../../core/engine/rules/duplicates.ts";
import { hash } from "node:crypto";
import { crc32 } from "node:zlib";

const MOST_REMEMBERED = 10_000;

/** One appearance of a control id. */
export interface Occurrence {
  digest: number;
  /** A checksum of its header's time, which the digest leaves out. */
  stamp: number;
  accepted: boolean;
}

/** The latest control ids, across connections. */
export class RecentControlIds {
  readonly #seen = new BoundedMap<string, Occurrence>(MOST_REMEMBERED);

  /** Notes a message, and gives the last one that had its sender and control id and went to that receiver. */
  note(message: Message, profile: Profile, receiver: string): { occurrence: Occurrence; earlier?: Occurrence } {
    const { header } = message;
    const occurrence = {
      digest: digestOf(message.toBytes(), message.isBatch),
      stamp: crc32(header.time),
      accepted: false,
    };
    if (header.controlId === "") return { occurrence };
    // A key made of the values themselves would keep the whole message alive.
    const key = hash("sha1", `${receiver}\r${senderOf(header, profile)}\r${header.controlId}`, "base64");
    const earlier = this.#seen.get(key);
    this.#seen.delete(key);
    this.#seen.set(key, occurrence);
    return { occurrence, earlier };
  }
}
