// `hlo resend`: sends stored messages again, or on to another receiver, edited if need be, through a queue or at once.
import { Option } from "@commander-js/extra-typings";
import { counted } from "../../core/base/counted.ts";
import { excerpt } from "../../core/base/excerpt.ts";
import { queueCopies, rehearseResend, type ResendPlan, type ResendRequest } from "../../core/engine/admin/resend.ts";
import { resendNow } from "../../core/engine/admin/resend_now.ts";
import { type Link, requireLink } from "../../core/engine/config/links.ts";
import type { Runtime } from "../../core/engine/runtime/runtime.ts";
import { forEachId } from "../../core/engine/admin/selection.ts";
import { openStored, warnOfNotices } from "../engine/open_engine.ts";
import { withConfirmFlags } from "../flags/confirm.ts";
import { EDIT_FLAGS, editsOf, SET_FLAG, typedEdits } from "../flags/edits.ts";
import { type Rehearsal, select, withFilterFlags } from "../flags/message_selection.ts";
import { type AnyCommand, command, optionOf, rejectInapplicableFlags, withOptions } from "../flags/options.ts";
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
import { wrapped } from "../output/table.ts";
import { Explainer } from "../output/explain.ts";
import { sayTrouble } from "../output/log.ts";
import { say, whenPipeCloses } from "../output/output.ts";
import { reportBroken } from "../input/message_files.ts";

type Flags = ClientFlags & { json?: boolean; keepGoing?: boolean };

/** What a dry run shows of a plan, if that is more than to repeat the message. */
function rehearsalOf({ link, copies, original }: ResendPlan): Rehearsal {
  const keys = { wouldSend: copies.map(({ differences }) => ({ link: link.name, differences })) };
  const isPlain = link.name === original.link && copies.every(({ differences }) => differences.length === 0);
  const lines = copies.flatMap(({ differences }) => [
    `a copy would go to ${link.name}`,
    ...differences.map(({ kind, path, left, right }) =>
      kind === "changed" ? `  ${path}: "${excerpt(left, right)}" -> "${excerpt(right, left)}"` : `  ${path} ${kind}`
    ),
  ]);
  return { keys, lines: isPlain ? [] : lines.map((line) => wrapped(`       ${line}`, 11)) };
}

/** The link as the flags of --now change it, or the port of --accept in its place. */
function linkFlags(
  { settings }: Runtime,
  to: string | undefined,
  flags: Flags,
): { accepting?: Link; adjustLink(link: Link): Link } {
  const accepting = flags.accept === undefined ? undefined : linkOf(settings, to, flags);
  return { accepting, adjustLink: (link) => accepting ?? adjustLink(settings, link, flags) };
}

/** Resends now, prints each answer, and gives the exit status. */
async function resendAndPrint(runtime: Runtime, ids: number[], options: ResendRequest, flags: Flags): Promise<number> {
  const { json, keepGoing } = flags;
  runtime.events.on((event) => {
    if (event.event === "listening" || event.event === "peer-refused") sayTrouble(event);
    if (event.event === "late-answer") printLateAnswer(event, json);
    if (event.event === "possibly-lost") printLoss(event, json);
  });
  const summary = await resendNow(runtime, ids, {
    ...options,
    keepGoing,
    ...linkFlags(runtime, options.to, flags),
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

async function queueAndPrint(runtime: Runtime, ids: number[], request: ResendRequest, flags: Flags): Promise<void> {
  const queue = async (id: number): Promise<void> => {
    for (const copy of await queueCopies(runtime, id, request)) printQueued(copy, flags.json);
  };
  const left = await forEachId(ids, { action: "resend", keepGoing: flags.keepGoing, onError: reportBroken }, queue);
  if (left > 0) say(`not queued: ${counted(left, "more message")}`);
}

/** `hlo resend`. */
export function define(): AnyCommand {
  const resending = command("resend", [
    "hlo resend 17",
    "# Mend a refused message, and send it at once.",
    "hlo resend 17 --set PV1-3.1=WARD5 --now",
    "# List the last day's failures. With --yes for --dry-run, resend them.",
    "hlo resend --status error --since 1d --dry-run",
    "# Send a message at once to another receiver, by its control id.",
    "hlo resend MSG0001 --now --to 127.0.0.1:2575",
  ])
    .description(
      "Queue a copy of stored outgoing messages, or with --to forward messages that were received. If the copy " +
        "is edited, or the receiver answered the original, it gets a new control id. If an answer is missing, it keeps " +
        "the same one, so that the receiver can detect a duplicate. Of a batch that failed in part, only the failed " +
        "messages are sent.",
    )
    .argument("[ids...]", "store ids or control ids")
    .option("--now", "send at once instead of queueing, and print each acknowledgment")
    .addOption(toOption("send to this receiver instead of the original one"))
    .addOption(new Option("--same-id", "always keep the control id").conflicts("newId"))
    .option("--new-id", "always set a new control id (MSH-10) and time (MSH-7)")
    .addOption(keepGoingOption());
  withOptions(resending, [SET_FLAG, ...EDIT_FLAGS].map(optionOf), "Edits, made on the copy in the order given:");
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
      const edits = await editsOf(typedEdits(self.parent!.args.slice(1)));
      const request: ResendRequest = {
        to: flags.to,
        controlId: flags.sameId ? "same" : flags.newId ? "new" : undefined,
        edits,
      };
      await using service = await openStored(flags, "resend");
      const { runtime } = service;
      if (flags.to !== undefined) requireLink(runtime.settings, flags.to);
      warnOfNotices(runtime);
      const adjust = flags.now ? linkFlags(runtime, flags.to, flags).adjustLink : undefined;
      const ids = await select(
        runtime,
        words,
        flags,
        "resend",
        async ({ id }) => rehearsalOf(await rehearseResend(runtime, id, request, adjust)),
      );
      whenPipeCloses(() => {});
      if (!flags.now) await queueAndPrint(runtime, ids, request, flags);
      else if (ids.length > 0) Deno.exitCode = await resendAndPrint(runtime, ids, request, flags);
      for (const edit of edits) edit.finish?.();
    },
  );
}
