// `hlo queue` and its subcommands: list, stop, start, delete, remove, reassign and advance.
import { Option } from "@commander-js/extra-typings";
import { counted } from "../../core/base/counted.ts";
import { visible } from "../../core/base/visible.ts";
import { queueReport } from "../../core/engine/admin/status.ts";
import { assertRemovable, queueControl, setQueuesStopped } from "../../core/engine/admin/queue_control.ts";
import { findQueue, queueLabel, queuesNamed } from "../../core/engine/admin/queue_counts.ts";
import { reassignQueue } from "../../core/engine/admin/reassign.ts";
import { identify } from "../../core/engine/admin/search.ts";
import { forEachId } from "../../core/engine/admin/selection.ts";
import { confirmed, type ConfirmFlags, withConfirmFlags } from "../flags/confirm.ts";
import { type AnyCommand, command, wholeNumber } from "../flags/options.ts";
import { print, printJson, report, whenPipeCloses } from "../output/output.ts";
import { printQueues, totalsLine } from "./queue_count.ts";
import { select, withFilterFlags } from "../flags/message_selection.ts";
import { handlerOption } from "../flags/shared_options.ts";
import { onStore } from "../flags/subcommand.ts";
import { reportBroken } from "../input/message_files.ts";

function listCommand(): AnyCommand {
  return command("list", ["hlo queue list"])
    .description("List the queues that hold messages, and the queue names that are stopped.")
    .action(onStore(async ({ runtime, json }) => {
      const survey = await queueReport(runtime);
      const stops = (await runtime.store.queues.stops()).filter(({ kind }) => kind !== "link");
      if (json) return [...survey.queues, ...stops.map((stop) => ({ ...stop, stopped: true }))].forEach(printJson);
      if (survey.queues.length > 0) printQueues(survey);
      print(totalsLine(survey));
      for (const { kind, name } of stops) print(visible(`stopped: ${kind} ${name}`));
    }));
}

function stopOrStart(action: "stop" | "start", description: string): AnyCommand {
  return command(action, [`hlo queue ${action} ADT`, `hlo queue ${action} DEFAULT --kind in`])
    .description(description)
    .argument("<name>", "the queue's name")
    .addOption(
      new Option("--kind <kind>", "outgoing or incoming").choices(["out", "in"] as const).default("out" as const),
    )
    .action(onStore(async ({ runtime, printResult }, name, { kind }) => {
      const { wasKnown } = await setQueuesStopped(runtime, { kind, name }, action === "stop");
      const what = queuesNamed({ kind, name });
      const warning = `no ${what} hold messages or are stopped, so check the name`;
      if (!wasKnown) report("warning", warning, "See: hlo queue list");
      printResult({ kind, name, stopped: action === "stop" }, `${action === "stop" ? "stopped" : "started"} ${what}`);
    }));
}

function deleteCommand(): AnyCommand {
  const deletion = command("delete", ["hlo queue delete ADT --link LAB --dry-run"])
    .description("Take every message off one queue. Each stays in the store, marked as an error, until it is purged.")
    .argument("<name>", "the queue's name")
    .option("--link <link>", "the queue's link or sending facility, as queue-count shows it under PEER")
    .addOption(new Option("--kind <kind>", "outgoing, incoming or sequence").choices(["out", "in", "seq"] as const));
  return withConfirmFlags(deletion).action(onStore(async ({ runtime, json, printResult }, name, options) => {
    const { kind, peer, depth } = await findQueue(runtime, name, { kind: options.kind, peer: options.link });
    const queue = { kind, peer, name };
    const flags = options as ConfirmFlags;
    if (flags.dryRun && json) printJson({ ...queue, wouldRemove: depth });
    if (!await confirmed(`take ${counted(depth, "message")} off ${queueLabel(queue)}`, flags)) return;
    const removed = await queueControl(runtime).delete(queue);
    printResult({ ...queue, removed }, `took ${counted(removed, "message")} off ${queueLabel(queue)}`);
  }));
}

function removeCommand(): AnyCommand {
  const removal = command("remove", ["hlo queue remove 17", "hlo queue remove --status error --until 30d --dry-run"])
    .description(
      "Give up on messages. A queued message is taken off its queue and marked as an error. A message that " +
        "has already failed becomes eligible for purging.",
    )
    .argument("[ids...]", "store ids or control ids");
  return withFilterFlags(withConfirmFlags(removal)).action(
    onStore(async ({ runtime, json, printResult }, words, options) => {
      whenPipeCloses(() => {});
      const ids = await select(runtime, words, { ...options, json }, "remove", assertRemovable);
      await forEachId(ids, { action: "remove", keepGoing: true, onError: reportBroken }, async (id) => {
        await queueControl(runtime).remove(id);
        printResult({ id, removed: true }, `removed message ${id}`);
      });
    }),
  );
}

function reassignCommand(): AnyCommand {
  return command("reassign", ["hlo queue reassign 17", "hlo queue reassign 17 --handler ./lab.ts"])
    .description(
      "After a handler or an incoming queue was renamed, give the waiting messages the handler and queue that the " +
        "configuration names now. They keep their order, and go ahead of messages that came under the new name.",
    )
    .argument("<id>", "any message on the queue, by its store id or control id")
    .addOption(handlerOption("use this handler in place of the first message's"))
    .action(onStore(async ({ runtime, printResult }, word, { handler }) => {
      const { id } = await identify(runtime, word, undefined, () => {});
      const reassigned = await reassignQueue(runtime, id, handler);
      printResult({ id, reassigned }, `reassigned ${counted(reassigned, "message")}`);
    }));
}

function advanceCommand(): AnyCommand {
  const advance = command("advance", ["hlo queue advance ORDERS", "hlo queue advance ORDERS 17"])
    .description("Let a sequence queue send its next message without the application ack that it is waiting for.")
    .argument("<name>", "the sequence queue's name")
    .argument(
      "[id]",
      "the store id of the message whose ack is missing; without it, you are asked to confirm",
      wholeNumber(1),
    );
  return withConfirmFlags(advance).action(onStore(async ({ runtime, json, printResult }, name, given, options) => {
    const { headId } = await findQueue(runtime, name, { kind: "seq" });
    const id = given ?? headId!;
    const { yes, dryRun } = options as ConfirmFlags;
    if (dryRun && json) printJson({ name, wouldPass: id });
    const plan = `advance ${name} without the application ack of message ${id}`;
    if (!await confirmed(plan, { dryRun, yes: yes || given !== undefined })) return;
    await queueControl(runtime).advance(name, id);
    printResult({ name, passed: id }, `advanced ${name} past message ${id}`);
  }));
}

/** `hlo queue`. */
export function define(): AnyCommand {
  return command("queue", [
    "hlo queue list",
    "hlo queue stop ADT",
    "# Give up on the message that holds a queue up.",
    "hlo queue remove 17",
  ])
    .description(
      "List and control queues. Changes are saved in the store, so they reach every running engine and survive a restart.",
    )
    .enablePositionalOptions()
    .addCommand(listCommand())
    .addCommand(stopOrStart("stop", "Pause every queue with this name, for all peers. New messages still join it."))
    .addCommand(
      stopOrStart(
        "start",
        "Resume every queue with this name. A queue that is held or paused at a message tries that message again.",
      ),
    )
    .addCommand(deleteCommand())
    .addCommand(removeCommand())
    .addCommand(reassignCommand())
    .addCommand(advanceCommand());
}
