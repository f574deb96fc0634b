// `hlo resend`: sends stored outgoing messages again, through their queue or at once.
import { Option } from "@commander-js/extra-typings";
import { counted } from "../../core/base/counted.ts";
import { resend, type ResendOptions } from "../../core/engine/admin/resend.ts";
import { resendNow } from "../../core/engine/admin/resend_now.ts";
import { requireLink } from "../../core/engine/config/links.ts";
import type { Runtime } from "../../core/engine/runtime/runtime.ts";
import { forEachId } from "../../core/engine/admin/selection.ts";
import { openStored } from "../engine/open_engine.ts";
import { withConfirmFlags } from "../flags/confirm.ts";
import { select, withFilterFlags } from "../flags/message_selection.ts";
import { type AnyCommand, command, rejectInapplicableFlags } from "../flags/options.ts";
import {
  adjustLink,
  type ClientFlags,
  linkOf,
  refuseClientFlags,
  withAcceptFlags,
  withClientFlags,
} from "../flags/peer_flags.ts";
import { keepGoingOption, toOption } from "../flags/shared_options.ts";
import {
  EXIT_FOR,
  printLateAnswer,
  printLoss,
  printQueued,
  printVerdict,
  reportProblems,
  unsentLine,
} from "../output/delivery_report.ts";
import { Explainer } from "../output/explain.ts";
import { sayTrouble } from "../output/log.ts";
import { say, whenPipeCloses } from "../output/output.ts";
import { reportBroken } from "../input/message_files.ts";

type Flags = ClientFlags & { json?: boolean; keepGoing?: boolean };

/** Resends now, prints each answer, and gives the exit status. */
async function resendAndPrint(runtime: Runtime, ids: number[], options: ResendOptions, flags: Flags): Promise<number> {
  const { json, keepGoing } = flags;
  runtime.events.on((event) => {
    if (event.event === "listening" || event.event === "peer-refused") sayTrouble(event);
    if (event.event === "late-answer") printLateAnswer(event, json);
    if (event.event === "possibly-lost") printLoss(event, json);
  });
  const summary = await resendNow(runtime, ids, {
    ...options,
    keepGoing,
    accepting: flags.accept === undefined ? undefined : linkOf(runtime.settings, options.to, flags),
    adjustLink: (link) => adjustLink(runtime.settings, link, flags),
    onError: reportProblems.onError,
    observe(link) {
      const explainer = new Explainer(runtime, link);
      return {
        ...reportProblems,
        onDelivery(delivery, { place, source }): void {
          const finding = explainer.findingFor(delivery);
          printVerdict(delivery, json, { ...source, finding: finding?.code });
          explainer.tell(`resend ${place}`, delivery, finding);
        },
        [Symbol.dispose]: () => explainer[Symbol.dispose](),
      };
    },
  });
  if (summary.unsent > 0) say(unsentLine(summary));
  return EXIT_FOR[summary.status];
}

/** `hlo resend`. */
export function define(): AnyCommand {
  const resending = command("resend", [
    "hlo resend 17",
    "# Send a message at once to another receiver, by its control id.",
    "hlo resend MSG0001 --now --to 127.0.0.1:2575",
    "# List today's failures on one link, without resending them.",
    "hlo resend --status error --link LAB --on today --dry-run",
  ])
    .description(
      "Queue a copy of stored outgoing messages. If the receiver answered the original, the copy gets a new " +
        "control id. If an answer is missing, it keeps the same one, so that the receiver can detect a duplicate. Of a " +
        "batch that failed in part, only the failed messages are sent.",
    )
    .argument("[ids...]", "store ids or control ids")
    .option("--now", "send at once instead of queueing, and print each acknowledgment")
    .addOption(toOption("send to this receiver instead of the original one"))
    .addOption(new Option("--same-id", "always keep the control id").conflicts("newId"))
    .option("--new-id", "always set a new control id (MSH-10) and time (MSH-7)")
    .addOption(keepGoingOption());
  return withAcceptFlags(withClientFlags(withFilterFlags(withConfirmFlags(resending)))).action(
    async (words, options, self) => {
      const flags = options as typeof options & Flags;
      if (!flags.now) {
        refuseClientFlags(flags, "add --now");
        rejectInapplicableFlags(
          self,
          ["--charset"],
          "without --now",
          "Set it on a link in the configuration, or add --now.",
        );
      }
      const how: ResendOptions = { to: flags.to, controlId: flags.sameId ? "same" : flags.newId ? "new" : undefined };
      await using service = await openStored(flags, "resend");
      if (flags.to !== undefined) requireLink(service.runtime.settings, flags.to);
      const ids = await select(service.runtime, words, flags, "resend");
      whenPipeCloses(() => {});
      if (flags.now && ids.length > 0) {
        Deno.exitCode = await resendAndPrint(service.runtime, ids, how, flags);
        return;
      }
      const queue = async (id: number): Promise<void> =>
        printQueued(await resend(service.runtime, id, how), flags.json);
      const left = await forEachId(ids, { action: "resend", keepGoing: flags.keepGoing, onError: reportBroken }, queue);
      if (left > 0) say(`not queued: ${counted(left, "more message")}`);
    },
  );
}
