// Reading a message's bytes. From PostgreSQL a large one comes in pieces: decoding it whole would stop the process for so
// long that the other nodes would take it for paused.
import { sql, type Work } from "./sql.ts";

/** SQL for the content of a row of contents, or NULL if that takes more than one piece. */
export const WHOLE_CONTENT = `CASE WHEN length(content) <= {piece} THEN content END`;

const whole = sql<{ size: number; content: Uint8Array | null }>(
  `SELECT length(content) AS size, ${WHOLE_CONTENT} AS content FROM contents WHERE id = $1`,
);
const pieceFrom = sql<{ piece: Uint8Array }>(
  `SELECT substr(content, $2, {piece}) AS piece FROM contents WHERE id = $1`,
);

export function* readContent(id: number): Work<Uint8Array | undefined> {
  const [row] = yield* whole(id);
  if (!row || row.content) return row?.content ?? undefined;
  const content = new Uint8Array(row.size);
  for (let at = 0; at < content.length;) {
    const [next] = yield* pieceFrom(id, at + 1);
    // It was purged meanwhile.
    if (!next) return undefined;
    content.set(next.piece, at);
    at += next.piece.length;
  }
  return content;
}
