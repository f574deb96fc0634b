/** What may accompany an error's message. */
export interface HloErrorOptions extends ErrorOptions {
  /** What to try, in one sentence. */
  hint?: string;
}

/** The base of every error that `hlo` throws on purpose. Its message never holds patient data. */
export class HloError extends Error {
  /** What to try, in one sentence. */
  readonly hint: string | undefined;

  /** Names the failed action, then the value. */
  constructor(message: string, options: HloErrorOptions = {}) {
    super(message, options);
    this.name = new.target.name;
    this.hint = options.hint;
  }
}

/** The first line of whatever was thrown, without the operating system's error number. */
export function reasonOf(error: unknown): string {
  const text = error instanceof Error ? error.message : String(error);
  return text.split("\n", 1)[0].replace(/ \(os error \d+\).*/, "");
}
