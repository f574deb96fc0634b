// `hlo ui` serves the console on the store, or on files.
import { Option } from "@commander-js/extra-typings";
import { openFiles } from "../../trace/web/console/open_files.ts";
import { storeSource } from "../../trace/web/console/store_source.ts";
import { openStored } from "../engine/open_engine.ts";
import { messageIdOption, specOf, specOption } from "../flags/file_command.ts";
import { type AnyCommand, command, rejectInapplicableFlags } from "../flags/options.ts";
import { portOption } from "../flags/shared_options.ts";
import { HOST } from "../input/message_files.ts";
import { interrupted } from "../input/signals.ts";
import { auditLog, openConsole } from "../output/console.ts";

/** `hlo ui`. */
export function define(): AnyCommand {
  return command("ui", [
    "# Watch the store, and find a patient's messages.",
    "hlo ui",
    "# Also resend, reprocess, and stop or start queues and links.",
    "hlo ui --allow-changes --port 8025",
    "# Search a day's file, or look through a capture.",
    "hlo ui day.hl7",
    "# Share a screen, with stand-ins for patient data.",
    "hlo ui --redact",
  ])
    .description(
      "Serve a web page on the store, or on files, and print its address. The page shows each listener and link, " +
        "searches the messages, and gives the journey of each. It is served on 127.0.0.1 only, to whoever has the " +
        "token in that address. Each search, view and change is logged on standard error.",
    )
    .argument("[files...]", "files of messages, a recording, or captures (default: the store)")
    .addOption(portOption("the port to serve the page on (default: a free one)"))
    .option("--allow-changes", "let the page resend, reprocess, and stop or start queues and links")
    .addOption(
      new Option("--redact", "serve stand-ins for patient data, and no documents").conflicts("allowChanges"),
    )
    .option("--charset <name>", "read the files in this character set, whatever MSH-18 says")
    .addOption(specOption())
    .addOption(messageIdOption())
    .action(async (files, flags, self) => {
      const { allowChanges, charset } = flags;
      if (files.length > 0) rejectInapplicableFlags(self, ["--allow-changes", "--db"], "with files");
      else rejectInapplicableFlags(self, ["--charset"], "without files");
      const hiding = flags.redact && await (await import("../../trace/privacy/redaction.ts")).loadRedaction();
      const options = { audit: auditLog(), hiding, spec: await specOf(flags) };
      await using service = files.length > 0
        ? undefined
        : await openStored({ ...flags, onlyLooks: !allowChanges }, "ui");
      const source = service
        ? storeSource(service.runtime, { ...options, allowChanges })
        : await openFiles(files, { ...options, reading: { charset }, host: HOST });
      const stopped = interrupted();
      await using _ = await openConsole(source, flags.port);
      await stopped;
    });
}
