// What `--mask` and `--redact` each have to provide.
import type { Message } from "../../core/codec/message.ts";

/** A way to hide patient data. */
export interface Hiding {
  /** Takes each message before any of it, or of what follows it, is shown. */
  note?(message: Message): void;
  /** The text of a frame, or of stray bytes. */
  text(text: string): string;
  /** Whether `text` keeps the length, and hides the start of a text alike whatever follows it. */
  readonly keepsPlaces: boolean;
  controlId(id: string): string;
  /** Any other value. */
  value(text: string): string;
  isSegmentName(name: string): boolean;
}
