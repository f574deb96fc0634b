// The problems that have been announced, so that each start and each end is announced once, whichever node does it.
import { locking } from "../commit/group_commit.ts";
import type { Problem } from "../nodes.ts";
import { Operations } from "../operations.ts";
import { indexable, sql } from "../sql.ts";

const open = sql<Problem>(`SELECT code, subject, text FROM alerts ORDER BY code, subject`);
const start = sql(`INSERT INTO alerts (code, subject, text) VALUES ($1, $2, $3) ON CONFLICT DO NOTHING RETURNING code`);
const end = sql(`DELETE FROM alerts WHERE code = $1 AND subject = $2 RETURNING code`);

/** A problem as the store gives it back. A queue's name, and so its subject, is a peer's text. */
export function storable({ code, subject, text }: Problem): Problem {
  return { code, subject: indexable(subject), text: text.replaceAll("\0", "\ufffd") };
}

export class Alerts extends Operations {
  /** The problems whose start has been announced, and whose end has not. */
  async list(): Promise<Problem[]> {
    return (await this.commits.read(open())).map((row) => ({ ...row }));
  }

  /** Notes that a `storable` problem has started or ended. Says yes to the one caller that is to announce it. */
  async note({ code, subject, text }: Problem, ended: boolean): Promise<boolean> {
    const work = () => ended ? end(code, subject) : start(code, subject, text);
    return (await this.commits.write(work, locking("alerts"))).length > 0;
  }
}
