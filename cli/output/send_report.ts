// Prints what `hlo send` hears while it sends: verdicts, replies, late answers, and why a watch is waiting.
import { counted } from "../../core/base/counted.ts";
import type { Message } from "../../core/codec/message.ts";
import type { SendDirectOptions } from "../../core/engine/admin/send_direct.ts";
import type { SendObserver } from "../../core/engine/outbound/send_all.ts";
import { isDelivered } from "../../core/engine/rules/delivery.ts";
import type { Events } from "../../core/engine/runtime/events.ts";
import type { SendFlags } from "../flags/send_flags.ts";
import { printLateAnswer, printLoss, printVerdict, reportProblems, unsentLine } from "./delivery_report.ts";
import type { Explainer } from "./explain.ts";
import type { LoadMeter } from "./load_meter.ts";
import { sayTrouble } from "./log.ts";
import { print, printResult, report, say } from "./output.ts";
import { writeMessage } from "./write_message.ts";

/** A watch tries again without end, so it must say why it waits. It says each new reason once. */
export function reportWaits(events: Events, stopping: AbortSignal): void {
  let last: string | undefined;
  events.on((event) => {
    if (event.event !== "delivery") return;
    const reason = event.result === "unsent" || event.result === "no-answer" ? event.error : undefined;
    if (reason && reason !== last && !stopping.aborted) report("warning", `${reason}; trying again`, event.advice);
    last = reason;
  });
}

/** With a `meter`, only failures get a line. `trace` is the command that would show more of a failure. */
export function sendReport(
  events: Events,
  flags: SendFlags,
  { explainer, meter, trace }: { explainer: Explainer; meter?: LoadMeter; trace?: string },
): Pick<SendDirectOptions, "observer" | "onSummary"> {
  const { json } = flags;
  // One frame may answer several messages.
  const printed = new WeakSet<Message>();
  const printReply = (reply: Message | undefined): void => {
    if (!flags.reply || json || !reply || printed.has(reply)) return;
    printed.add(reply);
    writeMessage(reply);
  };
  let uncollected = 0;
  events.on((event) => {
    if (["error", "listening", "peer-refused"].includes(event.event)) sayTrouble(event);
    if (event.event === "unexpected-frame" && event.type && !event.type.startsWith("ACK")) uncollected++;
    if (event.event === "collected") {
      const { id, controlId, type, reply } = event;
      const facts = { id, controlId, result: "collected", type, reply: flags.reply && reply.toString() };
      printResult(json, facts, `${controlId}  collected ${type}`);
      printReply(reply);
    }
    if (event.event === "possibly-lost") printLoss(event, json);
    if (event.event !== "late-answer" || (flags.requireAppAck && event.asked)) return;
    if (json || !meter) printLateAnswer(event, json, { reply: flags.reply && event.reply.toString() });
    printReply(event.reply);
  });

  const onDelivery: SendObserver["onDelivery"] = (delivery, { place, source, message }, unmet) => {
    const { reply } = delivery;
    const finding = explainer.findingFor(delivery);
    const isPrinted = json || !meter || !isDelivered(delivery) || unmet.length > 0;
    meter?.count(delivery, message.toBytes().length);
    if (isPrinted) {
      meter?.clear();
      const asked = { reply: flags.reply && reply?.toString(), unmet: flags.expect && unmet };
      printVerdict(delivery, json, { ...source, ...asked, finding: finding?.code });
    }
    printReply(reply);
    explainer.tell(`send ${place}`, delivery, finding, trace);
    if (unmet.length === 0) return;
    report("error", `the reply to ${place} does not meet ${unmet.join(", ")}`, "Add --reply to see the reply.");
  };
  return {
    observer: { ...reportProblems, onDelivery },
    onSummary(summary, storing): void {
      const what = `${counted(uncollected, "further message")} from the peer ${uncollected > 1 ? "were" : "was"}`;
      const hint = "To store, acknowledge and print what follows an ack, add --collect SECONDS.";
      if (uncollected > 0) report("warning", `${what} not kept`, hint);
      uncollected = 0;
      if (summary.unsent > 0) (json ? say : print)(unsentLine(summary, storing));
    },
  };
}
