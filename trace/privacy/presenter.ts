// The one stage between a trace and all its renderers. It turns steps into the form that is shown, and hides patient
// data on the way. Text is hidden unless a rule here says otherwise, so a new step or key is safe before it has a rule.
import { likeliestText } from "../../core/codec/charsets/decode.ts";
import { decidingAck, msasOf } from "../../core/codec/ack.ts";
import { UTF_8 } from "../../core/codec/charsets/charset.ts";
import type { Message } from "../../core/codec/message.ts";
import { kindOfMessage } from "../../core/store/record.ts";
import { readFrame } from "../findings/connection_monitor.ts";
import { type Phrase, sentenceOf } from "../findings/phrase.ts";
import type { Content, ShownMessage, ShownStep } from "../render/shown.ts";
import { excerptOf } from "../render/wire_text.ts";
import { short } from "../render/wording.ts";
import type { Difference, Step, TimedStep } from "../steps.ts";
import { CONTROL_ID_FIELDS, hasForm } from "./forms.ts";
import type { Hiding } from "./hiding.ts";

/** The keys whose text never comes from a message: in any step, and in each kind of step. */
const ALWAYS_OWN = ["event", "peer", "from", "by"];
const OWN_KEYS: Partial<Record<Step["event"], string[]>> = {
  "listening": ["address"],
  "connect-failed": ["code", "reason"],
  "peer-refused": ["code", "reason"],
  "connected": ["role", "upstream"],
  "closed": ["reason", "detail", "code", "reset"],
  "frame": ["framing"],
  "stray": ["kind", "framing"],
  "checked": ["check", "detail"],
  "received": ["verdict"],
  "delivery": ["result", "error"],
  "finding": ["code", "cause", "fix"],
  "difference": ["kind", "name"],
};

/** What a user typed after the name of a fault, but for a number or an ack code. */
const FAULT_TEXT = /(?<=^ack=\w\w:|^(?!ack=|delay=|split=)[\w-]+=).*/s;
/** Older recordings quote a message's headline in this note. */
const SKIPPED_TITLE = /(?<=^skipped )(?!the message;).*(?=; it was not sent$)/s;

export class Presenter {
  readonly #hiding: Hiding | undefined;

  /** With no `hiding`, everything is shown as it is. */
  constructor(hiding?: Hiding) {
    this.#hiding = hiding;
  }

  step(step: TimedStep): ShownStep {
    switch (step.event) {
      case "frame": {
        const { bytes, message, ...facts } = step;
        return { ...this.#facts(facts), ...this.message(bytes, message) };
      }
      case "stray": {
        const { bytes, ...facts } = step;
        return { ...this.#facts(facts), size: bytes.length, content: this.#content(bytes, undefined) };
      }
      case "finding": {
        const { clause, ...facts } = step;
        return { ...this.#facts(facts), evidence: this.#evidence(clause) };
      }
      case "delivery":
        return { ...this.#facts(step), code: step.code && this.#field("MSA-1", step.code) };
      case "fault":
      case "note": {
        const quoted = step.event === "fault" ? FAULT_TEXT : SKIPPED_TITLE;
        return { ...this.#facts(step), text: step.text.replace(quoted, (text) => this.#value(text)) };
      }
      case "difference":
        return { ...this.#facts(step), ...this.#difference(step) };
      default:
        return this.#facts(step);
    }
  }

  /** A frame's content, which need not have been sent yet. */
  message(bytes: Uint8Array, message: Message | undefined): ShownMessage {
    const shown = { size: bytes.length, content: this.#content(bytes, message) };
    if (!message) return shown;
    this.#hiding?.note?.(message);
    const answer = decidingAck(msasOf(message));
    return {
      ...shown,
      type: message.isBatch ? kindOfMessage(message) : this.#type(kindOfMessage(message), shown.content),
      controlId: this.#controlId(message.header.controlId),
      ack: answer && { code: this.#field("MSA-1", short(answer.code)), controlId: this.#controlId(answer.controlId) },
    };
  }

  #content(bytes: Uint8Array, message: Message | undefined): Content {
    const hiding = this.#hiding;
    const plain = (): string => message?.toString() ?? likeliestText(bytes);
    if (!hiding) return { hidden: false, text: plain, excerpt: plain, bytes: () => bytes, message: () => message };
    let hidden: string | undefined;
    const text = (): string => hidden ??= hiding.text(plain());
    const encoded = (): Uint8Array => new TextEncoder().encode(text());
    return {
      hidden: true,
      text,
      excerpt: () => hiding.keepsPlaces ? excerptOf(plain(), (start) => hiding.text(start)) : text(),
      bytes: encoded,
      message(): Message | undefined {
        const read = message && readFrame(encoded(), UTF_8.name);
        return typeof read === "string" ? undefined : read;
      },
    };
  }

  /** A headline must not show a type that the redacted message below it hides. */
  #type(type: string, content: Content): string {
    if (this.#hiding?.keepsPlaces !== false) return this.#field("MSH-9", short(type));
    const redacted = content.message();
    return redacted ? short(kindOfMessage(redacted)) : this.#value(type);
  }

  #value(text: string): string {
    return this.#hiding ? this.#hiding.value(text) : text;
  }

  #controlId(id: string): string {
    return this.#hiding ? this.#hiding.controlId(short(id)) : short(id);
  }

  #field(field: string, value: string): string {
    return hasForm(field, value) ? value : this.#value(value);
  }

  #evidence(clause: Phrase): string {
    return sentenceOf(clause, ({ kind, text }) => kind === "control-id" ? this.#controlId(text) : this.#value(text));
  }

  #difference({ path, recorded, now }: Difference): Pick<Difference, "path" | "recorded" | "now"> {
    const hiding = this.#hiding;
    if (!hiding) return { path, recorded, now };
    const field = path?.replace(/\[\d+\](?=-)/, "") ?? "";
    const hide = (value: string | undefined): string | undefined =>
      value && (CONTROL_ID_FIELDS.includes(field) ? this.#controlId(value) : this.#field(field, value));
    return {
      path: path?.replace(/^\w+/, (name) => hiding.isSegmentName(name) ? name : "?"),
      recorded: hide(recorded),
      now: hide(now),
    };
  }

  /** Hides all text but that of the step's own keys. Bytes, and objects that are not plain data, are left out. */
  #facts<T extends { event: Step["event"] }>(step: T): T {
    if (!this.#hiding) return step;
    const own = OWN_KEYS[step.event] ?? [];
    const hide = (value: unknown, key: string): unknown => {
      if (typeof value === "string") {
        if (ALWAYS_OWN.includes(key) || own.includes(key)) return value;
        return key === "controlId" ? this.#controlId(value) : this.#value(value);
      }
      if (typeof value !== "object" || value === null) return value;
      if (Array.isArray(value)) return value.map((item) => hide(item, key));
      if (Object.getPrototypeOf(value) !== Object.prototype) return undefined;
      return Object.fromEntries(Object.entries(value).map(([key, item]) => [key, hide(item, key)]));
    };
    return hide(step, "") as T;
  }
}
