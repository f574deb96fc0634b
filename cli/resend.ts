import { Option } from "@commander-js/extra-typings";
import { HloError } from "../core/codec/errors.ts";
import { ForegroundSender } from "../core/engine/foreground.ts";
import { keepResent, prepareResend, resend, type ResendOptions } from "../core/engine/resend.ts";
import type { Runtime } from "../core/engine/runtime.ts";
import { withConfirmFlags } from "./confirm.ts";
import { Explainer } from "./explain.ts";
import { openService } from "./open_engine.ts";
import { type AnyCommand, command } from "./options.ts";
import { EXIT, report, say, whenPipeCloses } from "./output.ts";
import { adjustLink, type ClientFlags, refuseClientFlags, withClientFlags } from "./peer_options.ts";
import { select, withFilterFlags } from "./selection.ts";
import { type Item, sendNow } from "./send_now.ts";
import { printQueued } from "./send_queue.ts";
import { printLateAnswer, printVerdict } from "./verdict.ts";

type Flags = ClientFlags & { json?: boolean; keepGoing?: boolean };

/** Each run of messages for one link goes on one connection. A failure stops all that follow, to keep their order. */
async function resendNow(runtime: Runtime, ids: number[], options: ResendOptions, flags: Flags): Promise<number> {
  const { events, settings } = runtime;
  const { json, keepGoing } = flags;
  const copyOf = (id: number): ReturnType<typeof prepareResend> =>
    prepareResend(runtime, id, options, (link) => adjustLink(settings, link, flags));
  events.on((event) => event.event === "late-answer" && printLateAnswer(event, json));
  let status: number = EXIT.ok;
  let at = 0;
  while (at < ids.length && (status === EXIT.ok || (keepGoing && status !== EXIT.noAnswer))) {
    const first = await copyOf(ids[at]);
    const run = async function* (): AsyncGenerator<Item> {
      for (let copy = first; copy.link.name === first.link.name; copy = await copyOf(ids[at])) {
        at++;
        yield {
          message: copy.message,
          place: `message ${copy.id}`,
          source: { resendOf: copy.id },
          keep: keepResent(runtime, copy),
        };
        if (at === ids.length) return;
      }
    };
    using explainer = new Explainer(runtime, first.link);
    const runStatus = await sendNow(run(), {
      senders: [new ForegroundSender(runtime, first.link)],
      events,
      keepGoing,
      recordUnsent: false,
      onDelivery(delivery, { place, source }): void {
        const finding = explainer.findingFor(delivery);
        printVerdict(delivery, json, { ...source, finding: finding?.code });
        explainer.tell(`resend ${place}`, delivery, finding);
      },
    });
    status = Math.max(status, runStatus);
  }
  if (at < ids.length) say(`not sent: ${ids.length - at} more, for other links`);
  return status;
}

/** `hlo resend`. */
export function define(): AnyCommand {
  const resending = command("resend", [
    "hlo resend 17",
    "hlo resend MSG0001 --now --to 127.0.0.1:2575",
    "hlo resend --status error --link LAB --since today --dry-run",
  ])
    .description(
      "Queue a copy of outgoing messages. One that was answered gets a new control id; one whose fate is unknown " +
        "keeps its own, so that the peer can spot a duplicate.",
    )
    .argument("[ids...]", "store ids or control ids")
    .option("--now", "send in the foreground, and print each answer")
    .option("--to <host:port|link>", "send there, and not where it went before")
    .addOption(new Option("--same-id", "keep the control id").conflicts("newId"))
    .option("--new-id", "give it a new control id and time")
    .option("--keep-going", "go on past a refusal, or a message that cannot be resent");
  return withClientFlags(withFilterFlags(withConfirmFlags(resending))).action(async (words, options) => {
    const flags = options as typeof options & Flags;
    if (!flags.now) refuseClientFlags(flags, "add --now");
    const how: ResendOptions = { to: flags.to, controlId: flags.sameId ? "same" : flags.newId ? "new" : undefined };
    await using service = await openService(flags, "resend");
    const ids = await select(service.runtime, words, flags, "resend");
    whenPipeCloses(() => {});
    if (flags.now && ids.length > 0) return void (Deno.exitCode = await resendNow(service.runtime, ids, how, flags));
    for (const id of ids) {
      try {
        printQueued(await resend(service.runtime, id, how), flags.json);
      } catch (error) {
        if (!flags.keepGoing || !(error instanceof HloError)) throw error;
        report("error", error.message, error.hint);
        Deno.exitCode = EXIT.usage;
      }
    }
  });
}
