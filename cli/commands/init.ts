// `hlo init` writes a starter configuration, a handler with its types, and a sample message.
import { join } from "node:path";
import { Option } from "@commander-js/extra-typings";
import { HloError, reasonOf } from "../../core/base/errors.ts";
import type { Config } from "../../core/engine/config/config.ts";
import { type AnyCommand, command } from "../flags/options.ts";
import { portOption } from "../flags/shared_options.ts";
import { print, printJson, say } from "../output/output.ts";

const DEFAULT_PORT = 2575;

// It imports only types, from the file beside it, so it runs wherever hlo is installed.
const HANDLER = `import type { HandlerContext, Message } from "./hlo.d.ts";
// To use hlo's functions too, write these two lines without their first "// ":
// // @ts-types="./hlo.d.ts"
// import { createMessage, parse } from "hlo";

// hlo calls this function with each message, in order, after it has stored the message.
// Return to accept the message. If you throw, hlo marks it as an error, and \`hlo reprocess\` can retry it.
export default function handle(message: Message, context: HandlerContext): void {
  // The acks of messages that you send come here too.
  if (context.reason === "application-ack") return;

  // To refuse a message, reply with AE or AR:
  // if (message.get("PID-3.1") === "") return context.reply({ code: "AE", text: "PID-3 is required" });

  // After a crash the same message may come again; context.redelivered then says so.
  console.log(\`handled \${message.raw("MSH-9")} \${message.get("MSH-10")}\`);
  // VistA gets an application ack only if the handler replies. Any other sender gets AA without this.
  if (message.get("MSH-16") === "AL") context.reply({ code: "AA" });
}
`;

const SAMPLE = [
  "MSH|^~\\&|WARD|500^hl7.example.test^DNS|LAB|500^hl7.example.test^DNS|20260102030405||ADT^A08|SAMPLE-1|T|2.5|||AL|AL",
  "EVN|A08|20260102030405",
  "PID|1||100001^^^EXAMPLE^MR||TESTPATIENT^ALICE||19800229|F",
  "PV1|1|O",
  "",
].join("\r");

/**
 * A site that sends to itself, so that both directions can be tried on one machine. It names no site and no
 * applications, since a listener refuses a message that is not for those.
 */
function starterConfig(port: number, profile: Config["profile"]): Config {
  const host = "127.0.0.1";
  return {
    version: 1,
    profile,
    listeners: [{ name: "INBOX", host, port, handler: "./handler.ts" }],
    // The sample comes from this station, so its application ack returns over this link.
    links: { SELF: { host, port, station: "500", domain: "hl7.example.test" } },
  };
}

function create(folder: string, files: [string, string][]): void {
  const made: string[] = [];
  try {
    Deno.mkdirSync(folder, { recursive: true });
    for (const [path, text] of files) {
      Deno.writeTextFileSync(path, text, { createNew: true });
      made.push(path);
    }
  } catch (cause) {
    for (const path of made) Deno.removeSync(path);
    const exists = cause instanceof Deno.errors.AlreadyExists;
    throw new HloError(`cannot write ${files[made.length][0]}: ${exists ? "it is already there" : reasonOf(cause)}`, {
      cause,
      hint: "Nothing was changed. To use another folder, run: hlo init FOLDER",
    });
  }
}

/** `hlo init`. */
export function define(): AnyCommand {
  return command("init", [
    "# Write the files into the current folder.",
    "hlo init",
    "# Write them into a new folder, for an interface with VistA.",
    "hlo init lab-interface --profile vista --port 5026",
  ])
    .description(
      "Write a configuration (hlo.json), a handler (handler.ts), its types (hlo.d.ts) and a sample " +
        "message (sample.hl7) that work together. If any of these files exists, init changes nothing.",
    )
    .argument("[folder]", "the folder to write the files in", ".")
    .addOption(portOption("the port to listen on", 1).default(DEFAULT_PORT))
    .addOption(
      new Option("--profile <name>", "follow the HL7 standard's rules or those of VistA's HLO")
        .choices(["standard", "vista"] as const).default("standard" as const),
    )
    .action(async (folder, { port, profile, json }) => {
      const { HANDLER_TYPES } = await import("../engine/handler_types.ts");
      const config = `${JSON.stringify(starterConfig(port, profile), null, 2)}\n`;
      const texts = { "hlo.json": config, "handler.ts": HANDLER, "sample.hl7": SAMPLE, "hlo.d.ts": HANDLER_TYPES };
      const files = Object.entries(texts).map(([name, text]): [string, string] => [join(folder, name), text]);
      create(folder, files);
      for (const [file] of files) json ? printJson({ file }) : print(`wrote ${file}`);
      say(`To start the engine, run this${folder === "." ? "" : ` in ${folder}`}: hlo run`);
      say("Then, in another terminal: hlo send sample.hl7 --to SELF --new-id --require-app-ack");
    });
}
