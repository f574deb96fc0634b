import { Option } from "@commander-js/extra-typings";
import { counted } from "../../core/codec/counted.ts";
import { HloError } from "../../core/codec/errors.ts";
import { DirectSender } from "../../core/engine/outbound/send_now.ts";
import { requireLink } from "../../core/engine/config/links.ts";
import { keepResent, prepareResend, type Resend, resend, type ResendOptions } from "../../core/engine/admin/resend.ts";
import type { Runtime } from "../../core/engine/runtime/runtime.ts";
import { withConfirmFlags } from "../flags/confirm.ts";
import { Explainer } from "../output/explain.ts";
import { failureAt } from "../output/failure.ts";
import { openStored } from "../engine/open_engine.ts";
import { type AnyCommand, command, refuseIdle } from "../flags/options.ts";
import { EXIT, report, say, whenPipeCloses } from "../output/output.ts";
import { adjustLink, type ClientFlags, refuseClientFlags, withClientFlags } from "../flags/peer_flags.ts";
import { forEachId, select, withFilterFlags } from "../flags/message_selection.ts";
import { type Item, sendNow } from "../engine/send_now.ts";
import { printQueued } from "../engine/send_queue.ts";
import { printLateAnswer, printVerdict } from "../output/delivery_report.ts";

type Flags = ClientFlags & { json?: boolean; keepGoing?: boolean };

/** Each run of messages for one link goes on one connection. A failure stops all that follow, to keep their order. */
async function resendNow(runtime: Runtime, ids: number[], options: ResendOptions, flags: Flags): Promise<number> {
  const { events, settings } = runtime;
  const { json, keepGoing } = flags;
  const copyOf = (id: number): Promise<Resend | HloError> =>
    prepareResend(runtime, id, options, (link) => adjustLink(settings, link, flags))
      .catch((error) => failureAt("resend", `message ${id}`, error));
  const itemOf = (copy: Resend): Item => ({
    message: copy.message,
    place: `message ${copy.id}`,
    source: { resendOf: copy.id },
    keep: keepResent(runtime, copy),
  });
  events.on((event) => event.event === "late-answer" && printLateAnswer(event, json));
  let status: number = EXIT.ok;
  let at = 0;
  let unsent = 0;
  while (at < ids.length && (status === EXIT.ok || (keepGoing && status !== EXIT.noAnswer))) {
    const first = await copyOf(ids[at++]);
    if (first instanceof HloError) {
      report("error", first.message, first.hint);
      status = EXIT.usage;
      continue;
    }
    const run = async function* (): AsyncGenerator<Item> {
      yield itemOf(first);
      while (at < ids.length) {
        const copy = await copyOf(ids[at]);
        if (!(copy instanceof HloError) && copy.link.name !== first.link.name) return;
        at++;
        yield copy instanceof HloError ? copy : itemOf(copy);
      }
    };
    using explainer = new Explainer(runtime, first.link);
    const runStatus = await sendNow(run(), {
      senders: [new DirectSender(runtime, first.link)],
      events,
      keepGoing,
      recordUnsent: false,
      tellUnsent: (_, count) => unsent += count,
      onDelivery(delivery, { place, source }): void {
        const finding = explainer.findingFor(delivery);
        printVerdict(delivery, json, { ...source, finding: finding?.code });
        explainer.tell(`resend ${place}`, delivery, finding);
      },
    });
    status = Math.max(status, runStatus);
  }
  unsent += ids.length - at;
  if (unsent > 0) say(`not sent: ${counted(unsent, "more message")}`);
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
    .option("--new-id", "give it a fresh control id and time")
    .option("--keep-going", "go on past a refusal, or a message that cannot be resent");
  return withClientFlags(withFilterFlags(withConfirmFlags(resending))).action(async (words, options, self) => {
    const flags = options as typeof options & Flags;
    if (!flags.now) {
      refuseClientFlags(flags, "add --now");
      refuseIdle(self, ["--charset"], "without --now", "Set it on a link in the configuration, or add --now.");
    }
    const how: ResendOptions = { to: flags.to, controlId: flags.sameId ? "same" : flags.newId ? "new" : undefined };
    await using service = await openStored(flags, "resend");
    if (flags.to !== undefined) requireLink(service.runtime.settings, flags.to);
    const ids = await select(service.runtime, words, flags, "resend");
    whenPipeCloses(() => {});
    if (flags.now && ids.length > 0) return void (Deno.exitCode = await resendNow(service.runtime, ids, how, flags));
    const queue = async (id: number): Promise<void> => printQueued(await resend(service.runtime, id, how), flags.json);
    const left = await forEachId(ids, "resend", queue, flags.keepGoing ?? false);
    if (left > 0) say(`not queued: ${counted(left, "more message")}`);
  });
}
