// `hlo listen`: receives messages on one port or from a sender that it dials, and prints them or writes them to a folder.
import { HloError } from "../../core/base/errors.ts";
import { ReceivedFolder } from "../../core/engine/transports/folder/received_folder.ts";
import { explainListener } from "../output/explain.ts";
import { hostHandlers, openService } from "../engine/open_engine.ts";
import { type AnyCommand, command } from "../flags/options.ts";
import { EXIT, printJson, report, whenPipeCloses } from "../output/output.ts";
import { type ServerFlags, serverOptionsOf, withConnectFlags, withServerFlags } from "../flags/peer_flags.ts";
import { outOption, portOption } from "../flags/shared_options.ts";
import { messageIdOption, specOption } from "../flags/file_command.ts";
import { interrupted } from "../input/signals.ts";
import { writeMessage } from "../output/write_message.ts";

/** `hlo listen`. */
export function define(): AnyCommand {
  const listen = command("listen", [
    "hlo listen --port 2575",
    "# Receive from other machines too, and save each message in a folder.",
    "hlo listen --port 2575 --host 0.0.0.0 --out inbox",
    "# Refuse some messages, or answer queries, by rules.",
    "hlo listen --port 2575 --replies replies.yaml",
    "# Receive one message on a free port, and exit.",
    "hlo listen --port 0 --count 1",
    "# Give each message to your own function (see hlo help handlers).",
    "hlo listen --port 2575 --handler ./lab.ts --quiet",
    "# Receive from an analyser that is the TCP server.",
    "hlo listen --connect 192.0.2.7:5000",
  ])
    .description(
      "Listen for messages over MLLP or HTTP. Each is saved in the store and then acknowledged. Accepted messages " +
        "are printed.",
    )
    .addOption(portOption())
    .option("--http", "take each message in an HTTP POST, and respond with its ack")
    .addOption(outOption("also write each accepted message"))
    .addOption(specOption("refuse a message that has errors under this spec, with an ERR for each"))
    .addOption(messageIdOption())
    .option("--quiet", "do not print the messages");
  return withConnectFlags(withServerFlags(listen)).action(async (options) => {
    if ((options.port ?? (options as ServerFlags).connect) === undefined) {
      throw new HloError("listen needs --port or --connect", { hint: "For example: hlo listen --port 2575" });
    }
    const { out, quiet, json } = options;
    const stop = Promise.withResolvers<void>();
    interrupted().then(stop.resolve);
    whenPipeCloses(stop.resolve);
    await using service = await openService(options, "listen");
    const { runtime } = service;
    const serverOptions = await serverOptionsOf(runtime, options.port, options as ServerFlags);
    if (options.spec !== undefined) Object.assign(serverOptions, { spec: options.spec, messageId: undefined });
    if (options.messageId !== undefined) {
      if (serverOptions.spec === undefined) throw new HloError("--message-id does nothing without --spec");
      serverOptions.messageId = options.messageId;
    }
    hostHandlers(runtime);
    runtime.heartbeat.stopRequested.then(stop.resolve);
    explainListener(runtime.events);
    runtime.events.onNotable((event) => {
      if (event.event !== "received" || event.verdict !== "accepted") return;
      const { id, controlId, type, peer, time, message } = event;
      if (quiet) return;
      if (json) printJson({ id, controlId, type, peer, time: new Date(time), message: String(message) });
      else writeMessage(message!);
    });
    const folder = serverOptions.companion = out === undefined ? undefined : await ReceivedFolder.open(runtime, out);
    await service.loadHandlers(serverOptions);
    const server = await service.listen(serverOptions);
    await Promise.race([stop.promise, server.counted.then(() => server.close()).then(() => service.idle())]);
    if (!folder) return;
    await server.close();
    const trouble = await folder.close();
    if (trouble === undefined) return;
    report("error", trouble, "The messages are in the store. The next hlo listen with this --out writes their files.");
    Deno.exitCode = EXIT.usage;
  });
}
