// The copies that a message, or each member of a batch, has elsewhere in the store. One may succeed while the message
// waits, so they are looked up only when its turn has come.
import type { Message } from "../../codec/message.ts";
import type { Changes } from "../../store/changes.ts";
import type { MessageRecord } from "../../store/record.ts";
import type { Settings } from "../config/settings.ts";
import {
  copiesOfMembers,
  hasSucceeded,
  knowsMembers,
  type Member,
  memberKeys,
  settleCopies,
} from "../rules/member_copies.ts";
import { note } from "../rules/record_state.ts";
import type { Runtime } from "../runtime/runtime.ts";
import { storedMessage } from "../runtime/stored_messages.ts";

/** By the place of each message in its frame. */
export type KnownCopies = Map<number, Member[]>;

export async function findKnownCopies(
  { store }: Pick<Runtime, "store">,
  record: MessageRecord,
  message: Message,
): Promise<KnownCopies | undefined> {
  // What an earlier release stored does not say by which rule its listener told duplicates.
  if (record.listener === undefined || !knowsMembers(record)) return undefined;
  const stored = await store.messages.sharingMembers(record.id, memberKeys(message, record.profile!));
  // Among single messages, duplicates are told as they arrive.
  if (stored.length === 0 || !(record.members || stored.some((other) => other.record.members))) return undefined;
  const others = stored.map(({ record, content }) => ({ record, message: storedMessage(record, content) }));
  return copiesOfMembers({ record, message }, others);
}

/** The id of the record in which a copy has succeeded, so that the message at this place needs no handler. */
export function handledIn(copies: KnownCopies | undefined, record: MessageRecord, at: number): number | undefined {
  return record.repeated ? undefined : copies?.get(at)?.find(hasSucceeded)?.record.id;
}

/** Notes on a record which places were `skipped`, and marks the copies of all that has now succeeded in it. */
export function commitCopies(
  copies: KnownCopies,
  record: MessageRecord,
  skipped: number[],
  changes: Changes,
  settings: Settings,
): void {
  for (const at of skipped) if (record.members) record.members[at].copiedAs = handledIn(copies, record, at);
  if (skipped.length > 0) {
    const what = record.members ? `${skipped.length} of its messages had` : "it had";
    const first = handledIn(copies, record, skipped[0]);
    note(record, `${what} been handled already, as in message ${first}, so not again`, changes.now);
  }
  const succeeded = [...copies].filter(([at]) => hasSucceeded({ record, at }));
  settleCopies(succeeded.flatMap(([, members]) => members), record.id, changes, settings);
}
