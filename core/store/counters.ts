// Counters that all processes share: for control ids, and for chores that one process should do.
import { Operations } from "./operations.ts";
import { locking } from "./commit/group_commit.ts";
import { sql } from "./sql.ts";

const advance = sql<{ value: number }>(`
  INSERT INTO counters (name, value) VALUES ($1, CAST($2 AS BIGINT) + CAST($3 AS BIGINT))
  ON CONFLICT (name) DO UPDATE SET value = {greatest}(counters.value + $3, excluded.value) RETURNING value`);
const markRun = sql<{ value: number }>(`
  INSERT INTO counters (name, value) VALUES ($1, $2)
  ON CONFLICT (name) DO UPDATE SET value = excluded.value WHERE counters.value NOT BETWEEN $3 AND $4 RETURNING value`);

/** Numbers that all processes share. */
export class Counters extends Operations {
  /** Sets `count` numbers aside, all above `floor` and never given out before, and gives the first. */
  async reserve(name: string, count: number, floor = 0): Promise<number> {
    const [{ value }] = await this.commits.write(() => advance(name, floor, count), locking(`counter ${name}`));
    return value - count + 1;
  }

  /** Says yes to one caller in each period, so that a chore is done once and not once a node. */
  async claimTurn(chore: string, periodMs: number): Promise<boolean> {
    const rows = await this.commits.write(
      ({ now }) => markRun(chore, now, now - periodMs + 1, now + periodMs),
      locking(`counter ${chore}`),
    );
    return rows.length > 0;
  }
}
