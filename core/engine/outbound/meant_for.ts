// What a record keeps of its link, so that a later process never sends it somewhere that was not meant. All folders
// share the default store, and in each of them LAB may be another system.
import { type Draft, linkNameOf, type MessageRecord } from "../../store/record.ts";
import { type Link, linkAddress } from "../config/links.ts";
import type { Settings } from "../config/settings.ts";
import type { Runtime } from "../runtime/runtime.ts";

/** Notes on a new record where its link leads, and whether over TLS. A link that is named by its address needs no more. */
export function markLink(draft: Draft, link: Link | undefined, settings: Settings): void {
  if (link?.tls) draft.tls = true;
  if (!link || !settings.links.has(linkNameOf(link.name))) return;
  draft.meantFor = { config: settings.source?.file, address: linkAddress(link) };
}

/**
 * Says how this link is another than the one that a message was meant for, if it is. A changed address alone is a
 * receiver that has moved, and another file alone a configuration that has. One who names a store has chosen it.
 */
export function otherLinkThanMeant(
  { settings, isDefaultStore }: Pick<Runtime, "settings" | "isDefaultStore">,
  { meantFor }: MessageRecord,
  link: Link,
): string | undefined {
  const address = linkAddress(link);
  if (!isDefaultStore || !meantFor || meantFor.config === settings.source?.file || meantFor.address === address) return;
  return `in ${
    meantFor.config ?? "the program that stored it"
  }, ${link.name} is ${meantFor.address}, and here it is ${address}`;
}
