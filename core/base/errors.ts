// The error classes: `HloError`, which every layer throws, and the codec's subclasses of it.

/** What may accompany an error's message. */
export interface HloErrorOptions extends ErrorOptions {
  /** A more exact code than that of the error's class. */
  code?: string;
  /** What to try, in one sentence. */
  hint?: string;
}

/** The base of every error that `hlo` throws on purpose. Its message never holds patient data. */
export class HloError extends Error {
  /** @internal The code of an error that is given none. */
  static readonly code: string = "failed";
  /** The kind of failure, for a program to test. The message's words may change, and a later release may be more exact. */
  readonly code: string;
  /** What to try, in one sentence. */
  readonly hint: string | undefined;

  /** Names the failed action, then the value. */
  constructor(message: string, options: HloErrorOptions = {}) {
    super(message, options);
    this.name = new.target.name;
    this.code = options.code ?? new.target.code;
    this.hint = options.hint;
  }
}

/** The first line of whatever was thrown, without the operating system's error number, or Windows' full stop. */
export function reasonOf(error: unknown): string {
  const text = error instanceof Error ? error.message : String(error);
  return text.split("\n", 1)[0].replace(/\.? \(os error \d+\).*/, "");
}

/** The input is not an HL7 v2 message. */
export class ParseError extends HloError {
  /** @internal */
  static override readonly code: string = "unreadable";
}

/** A path or a condition is malformed, or names a place that cannot be written. */
export class PathError extends HloError {
  /** @internal */
  static override readonly code: string = "bad-path";
}

/** A value does not fit its data type or its place. */
export class ValueError extends HloError {
  /** @internal */
  static override readonly code: string = "bad-value";
}

/** A character set is unknown, or lacks a character of the message. */
export class CharsetError extends HloError {
  /** @internal */
  static override readonly code: string = "bad-charset";
}
