// Validates the headers and trailers around messages: each batch and file is closed, and counts what it holds.
import { counted } from "../../base/counted.ts";
import { NULL } from "../../codec/data_types.ts";
import { part } from "../../codec/parts.ts";
import type { Finding, ProblemPlace, Severities } from "./problem.ts";

const TRAILERS = {
  BTS: { name: "Batch Trailer", header: "BHS", whole: "batch", field: "Batch Message Count" },
  FTS: { name: "File Trailer", header: "FHS", whole: "file", field: "File Batch Count" },
};

type Trailer = keyof typeof TRAILERS;

/** Is told of a file's messages, headers and trailers in order, and holds only their counts. */
export class EnvelopeCheck {
  readonly #severities: Severities;
  readonly #findings: Finding[] = [];
  readonly #open = new Set<Trailer>();
  /** How many of each trailer have come. */
  readonly #seen = { BTS: 0, FTS: 0 };
  #messages = 0;
  #batches = 0;

  constructor(severities: Severities) {
    this.#severities = severities;
  }

  /** Counts a message. One with no BHS before it starts a batch all the same. */
  message(): void {
    if (this.#messages++ === 0 && !this.#open.has("BTS")) this.#batches++;
  }

  /** Counts a batch that is checked by itself. */
  batch(): void {
    this.#batches++;
    this.#messages = 0;
  }

  /** Takes an FHS, BHS, BTS or FTS. */
  segment(text: string): void {
    const name = text.slice(0, 3);
    if (name === "BTS") this.#checkCount(name, text, this.#messages, counted(this.#messages, "message"));
    else this.#expectClosed("BTS");
    if (name === "FTS") this.#checkCount(name, text, this.#batches, `${this.#batches}`);
    if (name === "FHS") this.#expectClosed("FTS");
    if (name[1] === "H") this.#open.add(name === "BHS" ? "BTS" : "FTS");
    if (name === "BHS") this.#batches++;
    if (name[0] === "F") this.#batches = 0;
    this.#messages = 0;
  }

  /** Says that the file is over. The next may then begin. */
  end(): void {
    this.#expectClosed("BTS");
    this.#expectClosed("FTS");
    this.#messages = this.#batches = 0;
    this.#seen.BTS = this.#seen.FTS = 0;
  }

  /** What has been found since the last call. */
  take(): Finding[] {
    return this.#findings.splice(0);
  }

  #checkCount(segment: Trailer, text: string, count: number, holds: string): void {
    const sequence = ++this.#seen[segment];
    this.#open.delete(segment);
    const stated = part(text.trimEnd(), text.charAt(3), 2).trim();
    if (stated === "" || stated === NULL || +stated === count) return;
    const { field, whole } = TRAILERS[segment];
    const path = `${segment}${sequence > 1 ? `[${sequence}]` : ""}-1`;
    const place = { path, name: field, location: { segment, sequence, field: 1 } };
    this.#report("statement", place, `does not match the ${whole}, which has ${holds}`);
  }

  #expectClosed(segment: Trailer): void {
    if (!this.#open.delete(segment)) return;
    const { name, header, whole } = TRAILERS[segment];
    const place = { path: segment, name, location: { segment, sequence: this.#seen[segment] + 1 } };
    this.#report("missing-segment", place, `does not follow the ${header}, so the ${whole} may be cut off`);
  }

  /** They are warnings, since each message that is there may be sound. */
  #report(
    code: Finding["code"],
    { path, name, location }: Omit<ProblemPlace, "at">,
    text: string,
  ): void {
    const severity = this.#severities[code] ?? "warning";
    if (severity !== "off") this.#findings.push({ severity, code, path, name, text, at: 0, location });
  }
}
