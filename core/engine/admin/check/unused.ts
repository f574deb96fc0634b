// The links and listeners that nothing in a configuration uses. That is often a misspelt name, or a step left out.
import { orUndefined } from "../../../base/or_undefined.ts";
import { fileOf } from "../../config/handler_name.ts";
import type { Mistake } from "../../config/mistakes.ts";
import { linksOf } from "../../config/routes.ts";
import type { Settings } from "../../config/settings.ts";
import { declaredHandlers } from "../../runtime/handler_loader.ts";

function linksNamedByKeys({ applications, protocols, routes }: Settings): Set<string | undefined> {
  return new Set([
    ...routes.values().flatMap(linksOf),
    ...applications.values().map(({ returnLink }) => returnLink),
    ...protocols.values().flatMap(({ subscribers }) => Object.values(subscribers).map(({ link }) => link)),
  ]);
}

/** A handler may send to any link. Its name in the handler's file is the best evidence that can be had without a message. */
function handlerTexts(settings: Settings): string[] {
  const paths = new Set(declaredHandlers(settings).map(({ name }) => fileOf(name)?.path));
  return [...paths].map((path) => path && orUndefined(() => Deno.readTextFileSync(path)) || "");
}

export function* unusedLinks(settings: Settings): Generator<Mistake> {
  const named = linksNamedByKeys(settings);
  const texts = handlerTexts(settings);
  for (const [name, { station, domain }] of settings.links) {
    // A message's header finds such a link.
    if ((station ?? domain) !== undefined) continue;
    if (named.has(name) || texts.some((text) => text.includes(name))) continue;
    const text = "is not used: no other key names it, nor does a handler's file";
    yield { path: ["links", name], text, hint: `Remove it, unless it is for commands such as hlo send --to ${name}.` };
  }
}

export function* unusedListeners(settings: Settings): Generator<Mistake> {
  // The registry's handlers serve every listener, and a protocol's acks may come to any.
  if (declaredHandlers(settings).some(({ path }) => path[0] === "applications" || path[0] === "protocols")) return;
  for (const [at, { handler, replies }] of settings.listeners.entries()) {
    if ((handler ?? replies) !== undefined) continue;
    yield { path: ["listeners", at], text: "is not used: its messages are stored and accepted, and go nowhere" };
  }
}
