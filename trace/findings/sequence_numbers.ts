// Notices a sender that fills in MSH-13, and so may rely on HL7's sequence number protocol. Each is reported once.
import { BoundedMap } from "../../core/base/bounded_map.ts";
import { mshField } from "../../core/codec/ack.ts";
import type { Message } from "../../core/codec/message.ts";
import { senderOf } from "../../core/engine/rules/duplicates.ts";
import { short } from "../render/wording.ts";
import { type Finding, finding } from "./findings.ts";
import { type Phrase, phrase } from "./phrase.ts";

const MOST_SENDERS = 1000;

export class SequenceNumbers {
  readonly #reported = new BoundedMap<string, true>(MOST_SENDERS);

  /** `name` is how the evidence names the message. */
  check(message: Message, name: () => Phrase): Finding | undefined {
    const number = mshField(message, 13);
    if (number === "" || !/^[+-]?\d+$/.test(number)) return undefined;
    const sender = short(senderOf(message.header, "standard"));
    if (this.#reported.has(sender)) return undefined;
    this.#reported.set(structuredClone(sender), true);
    const evidence = phrase`${name()} has a sequence number in MSH-13`;
    return finding("sequenceNumbers", evidence, short(message.header.controlId));
  }
}
