// `hlo reprocess`: gives stored incoming messages to a handler again.
import { processNow, rehearseReprocess, reprocess } from "../../core/engine/admin/reprocess.ts";
import { forEachId } from "../../core/engine/admin/selection.ts";
import { withConfirmFlags } from "../flags/confirm.ts";
import { hostHandlers, openStored } from "../engine/open_engine.ts";
import { type AnyCommand, command } from "../flags/options.ts";
import { handlerOption } from "../flags/shared_options.ts";
import { EXIT, whenPipeCloses } from "../output/output.ts";
import { printRecord } from "../output/record_line.ts";
import { select, withFilterFlags } from "../flags/message_selection.ts";
import { reportBroken } from "../input/message_files.ts";

/** `hlo reprocess`. */
export function define(): AnyCommand {
  const reprocessing = command("reprocess", [
    "hlo reprocess 17",
    "# Try a handler on a stored message.",
    "hlo reprocess 17 --now --handler ./lab.ts",
    "# Queue all of one application's failed messages again.",
    "hlo reprocess --status error --application LAB --yes",
  ])
    .description(
      "Queue stored incoming messages to be handled again. Each goes to the handler that the configuration " +
        "names for it now, or else to the handler that it had before. Of a batch that failed in part, only the failed " +
        "messages are handled again.",
    )
    .argument("[ids...]", "store ids or control ids")
    .option("--now", "run the handler at once instead of queueing; exit with status 1 if it fails")
    .addOption(handlerOption("use this handler instead"))
    .option(
      "--force",
      "with filters, also take messages that the listener refused, or that a later copy has superseded",
    );
  return withFilterFlags(withConfirmFlags(reprocessing)).action(async (words, options) => {
    await using service = await openStored(options, "reprocess");
    const { runtime } = service;
    const ids = await select(runtime, words, options, "reprocess", ({ id }) => rehearseReprocess(runtime, id, options));
    if (options.now) hostHandlers(runtime);
    whenPipeCloses(() => {});
    await forEachId(ids, { action: "reprocess", keepGoing: true, onError: reportBroken }, async (id) => {
      const record = await (options.now ? processNow : reprocess)(runtime, id, options);
      printRecord(record, options.json);
      if (record.status === "error") Deno.exitCode ||= EXIT.negative;
    });
  });
}
