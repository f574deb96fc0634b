// Counts the files of a folder or a ZIP archive that have nothing to give, such as a README, and says so once.
import { counted } from "../base/counted.ts";
import { HloError, ParseError } from "../base/errors.ts";

/** The code of the error for a file that holds no HL7, which a folder may well have. */
export const NO_HL7 = "no-hl7";
/** The code of the error for a file that ends before the message that was asked for. */
export const TOO_FEW_MESSAGES = "too-few-messages";

/** The reader's error for an input with nothing in it. To a program it is a `ParseError` like any other. */
export class EmptyInput extends ParseError {
  override name = "ParseError";
}

const REASONS: Record<string, string> = { [NO_HL7]: "with no HL7", [TOO_FEW_MESSAGES]: "with too few messages" };
const MAX_NAMED = 3;

/** Is told what was passed over. */
export interface Listener {
  onWarning(text: string): void;
  onBroken(error: HloError): void;
}

/** The files that were passed over. */
export class StrayFiles {
  readonly #byReason = new Map<string, { count: number; names: string[] }>();
  #count = 0;

  /** Counts a file, and gives true, if its error only says that it has nothing to give. */
  passOver(name: string, error: unknown): boolean {
    const reason = error instanceof HloError ? REASONS[error.code] : undefined;
    if (!reason) return false;
    const strays = this.#byReason.getOrInsert(reason, { count: 0, names: [] });
    if (++strays.count <= MAX_NAMED) strays.names.push(name);
    this.#count++;
    return true;
  }

  /** Says what was passed over, among so many files. It is an error if all were. */
  report(fileCount: number, { onWarning, onBroken }: Listener): void {
    for (const [reason, { count, names }] of this.#byReason) {
      const more = count > names.length ? ` and ${count - names.length} more` : "";
      const text = `passed over ${counted(count, "file")} ${reason}: ${names.join(", ")}${more}`;
      if (this.#count < fileCount) onWarning(text);
      else onBroken(new HloError(`found no message: ${text}`));
    }
  }
}
