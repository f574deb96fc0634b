// Gives each record of a version 1 store its outcome. That version stated only a status, so the outcome is read from the
// rest of the record. The texts here are the ones that it wrote, whatever later releases write.
import { DAY_MS } from "../../codec/date_time.ts";
import { readContent } from "../contents.ts";
import { type MessageRecord, type Outcome, recordOf, type RecordRow } from "../record.ts";
import { sql, type Work } from "../sql.ts";

const REMOVED = "an operator removed it from its queue";
const LET_GO = "an operator let it go";
const ACCEPTED_BUT_UNHANDLED = /^(its control id came before|its answer cannot be built)/;
const NEVER_LEFT = /^(unsent: |it was not delivered in )/;
const INTERRUPTED = /^no answer was recorded/;
const ERROR_MS = 7 * DAY_MS;
const COMPARES_CONTENT: MessageRecord["profile"][] = ["standard"];

interface MessageRow extends RecordRow {
  control_id: string;
  sender: string;
  checksum: number | null;
}

const page = sql<MessageRow>(
  `SELECT control_id, sender, checksum, record FROM messages WHERE id > $1 ORDER BY id LIMIT 200`,
);
const SAME = `FROM messages WHERE control_id = $1 AND sender = $2 AND checksum = $3 AND repeated = 1 AND id + 0 > $4`;
const nextCopy = sql<RecordRow>(`SELECT record ${SAME} ORDER BY id + 0 LIMIT 1`);
const lastCopy = sql<RecordRow>(`SELECT record ${SAME} ORDER BY id + 0 DESC LIMIT 1`);
const save = sql(`UPDATE messages SET record = $2, purge_at = $3 WHERE id = $1`);

function wasLetGo({ notes = [] }: MessageRecord): boolean {
  return notes.some(({ text }) => text === LET_GO);
}

function incomingOutcome(record: MessageRecord): Outcome {
  const { status, error = "", handledAt, applicationAck, purgeAt } = record;
  if (status !== "error") return status === "pending" ? "waiting" : "handled";
  if (error === REMOVED) return "removed";
  if (handledAt === undefined) return ACCEPTED_BUT_UNHANDLED.test(error) ? "failed" : "refused";
  // Only a handler's negative reply made an error that purge could take by itself.
  return applicationAck && purgeAt !== undefined && !wasLetGo(record) ? "refused" : "failed";
}

function outgoingOutcome(record: MessageRecord): Outcome {
  const { status, error = "", sentAt, commitAck, applicationAck, members = [] } = record;
  if (status === "pending") return sentAt === undefined ? "queued" : "awaiting-ack";
  if (status === "success") return commitAck || applicationAck ? "accepted" : "sent";
  if (error === REMOVED) return "removed";
  if (applicationAck || (commitAck && commitAck.code !== "CA" && commitAck.code !== "AA")) return "refused";
  if (error === "AA came where CA was due" || members.some((member) => member.error)) return "refused";
  return !NEVER_LEFT.test(error) && (sentAt !== undefined || INTERRUPTED.test(error)) ? "unanswered" : "unsent";
}

/** The content without the time of each header. */
function* timeless(id: number): Work<string> {
  const text = Buffer.from((yield* readContent(id))!).toString("latin1");
  return text.replace(/^((?:MSH|BHS|FHS)(.)(?:(?:(?!\2).)*\2){5})(?:(?!\2).)*/gm, "$1").trimEnd();
}

/** The site's settings are not known here, so it is kept as long as its copy, and at least for the default period. */
function supersede(record: MessageRecord, { purgeAt, handledAt = 0 }: MessageRecord): void {
  record.outcome = "superseded";
  if (purgeAt !== undefined) record.purgeAt ??= Math.max(purgeAt, handledAt + ERROR_MS, record.keepUntil ?? 0);
}

/** Links a message that did not succeed to the copy that its sender sent in its place. Gives that copy's id. */
function* linkToCopy(record: MessageRecord, { control_id, sender, checksum }: MessageRow): Work<number | undefined> {
  const key = [control_id, sender, checksum, record.id];
  const [next] = (yield* nextCopy(...key)).map(recordOf);
  if (!next) return undefined;
  const [last] = (yield* lastCopy(...key)).map(recordOf);
  const content = yield* timeless(record.id);
  for (const copy of [next, last]) {
    if (copy.status === "success" && (yield* timeless(copy.id)) === content) supersede(record, copy);
  }
  const wasAccepted = next.status !== "error" || next.handledAt !== undefined;
  if (wasAccepted && (yield* timeless(next.id)) === content) return record.copiedAs = next.id;
}

export function* giveOutcomes(): Work<void> {
  const earlierOf = new Map<number | undefined, number>();
  for (let afterId = 0, rows; (rows = yield* page(afterId)).length > 0;) {
    for (const row of rows) {
      const record = recordOf(row);
      afterId = record.id;
      record.outcome = record.direction === "in" ? incomingOutcome(record) : outgoingOutcome(record);
      record.copyOf = earlierOf.get(record.id);
      if (record.direction === "in" && record.status === "error" && COMPARES_CONTENT.includes(record.profile)) {
        earlierOf.set(yield* linkToCopy(record, row), record.id);
      }
      // Its handler refused it and nobody was told, so it waits for an operator.
      if (record.outcome === "failed" && !wasLetGo(record)) record.purgeAt = undefined;
      yield* save(record.id, JSON.stringify(record), record.purgeAt ?? null);
    }
  }
}
