// Warns of a mended message that goes out under the control id of an earlier one. A receiver that remembers the id
// repeats its stored answer, or acknowledges the message and drops it.
import type { MessageRecord } from "../../store/record.ts";
import { findLink } from "../config/links.ts";
import { comparable } from "../rules/duplicates.ts";
import { profileOf } from "../rules/profiles.ts";
import type { StoringEnvironment } from "../runtime/runtime.ts";
import { storedMessage } from "../runtime/stored_messages.ts";
import type { Outgoing } from "./enqueue.ts";

/** Whether a batch holds nothing but messages of an earlier one, unchanged. That is how a sender retries some of them. */
function isRestOfBatch(content: Uint8Array, earlier: MessageRecord, old: Uint8Array): boolean {
  if (!earlier.members) return false;
  const textsOf = (batch: Uint8Array): Set<string> =>
    new Set(Array.from(storedMessage(earlier, batch).messages(), (message) => comparable(message.toBytes(), true)));
  return textsOf(content).isSubsetOf(textsOf(old));
}

/** The earlier message that the receiver may take this one for. `namesakes` have its control id, newest first. */
async function mistakenFor(
  { store, settings }: StoringEnvironment,
  { draft, content }: Outgoing,
  namesakes: MessageRecord[],
): Promise<MessageRecord | undefined> {
  for (const earlier of namesakes) {
    const { link, sendingApplication, outcome, sentAt } = earlier;
    if (link !== draft.link || sendingApplication !== draft.sendingApplication || sentAt === undefined) continue;
    const goesById = profileOf(findLink(settings, link) ?? settings).duplicatesBy === "id";
    // This receiver has taken the id since, so it holds no refusal against it.
    if (!goesById && outcome === "accepted") return undefined;
    if (!goesById && outcome !== "refused") continue;
    const old = await store.messages.content(earlier.id);
    if (!old || Buffer.compare(old, content) === 0) continue;
    if (goesById || !isRestOfBatch(content, earlier, old)) return earlier;
  }
}

/** Gives a notice for each such message. Call it before they are stored. */
export async function warnOfReusedIds(runtime: StoringEnvironment, messages: Outgoing[]): Promise<void> {
  const namesakes = await runtime.store.messages.lastSentAs(messages.map(({ draft }) => draft.controlId));
  for (const message of messages) {
    const earlier = await mistakenFor(runtime, message, namesakes.get(message.draft.controlId)!);
    if (!earlier) continue;
    const { id, link, outcome } = earlier;
    const reason =
      `${link} ${outcome === "refused" ? "refused" : "was sent"} message ${id}, which had the same control id ` +
      "and other content; it may take this one for a duplicate, and ignore the change. To avoid that, give --new-id";
    runtime.events.emit({ event: "notice", code: "control-id-reused", reason });
  }
}
