// Groups the problems of a whole feed by their kind and place.
import type { Problem } from "./problem.ts";

/** One kind of problem at one path, whatever the occurrence or repetition. Its text is that of the first. */
export interface SummaryRow<Origin> extends Omit<Problem, "member"> {
  count: number;
  /** The messages that have it. */
  messages: number;
  /** Where it was first found. */
  first: Origin;
}

/** The problems that have been added so far, in groups. */
export class Summary<Origin> {
  readonly #rows = new Map<string, SummaryRow<Origin>>();

  /** Adds the problems of one message or batch. */
  add(problems: Problem[], origin: Origin): void {
    const seen = new Set<string>();
    for (const { member, ...problem } of problems) {
      const path = problem.path.replace(/\[\d+\]/g, "");
      // Texts that differ only in what the message gave them, a count or a neighbour, are of one kind.
      const kind = problem.text.replace(/(?<=but has |, not |^line )\d+|(?<= after )\S+(?= in )/, "");
      const key = [problem.severity, problem.code, path, kind].join(" ");
      const row = this.#rows.getOrInsert(key, { count: 0, messages: 0, ...problem, path, first: origin });
      row.count++;
      if (!seen.has(`${member} ${key}`)) row.messages++;
      seen.add(`${member} ${key}`);
    }
  }

  /** Errors come before warnings, and the commonest first. */
  rows(): SummaryRow<Origin>[] {
    return [...this.#rows.values()].sort((a, b) => a.severity.localeCompare(b.severity) || b.count - a.count);
  }
}
