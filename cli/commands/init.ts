// `hlo init` writes a starter configuration and a sample message, with a handler and its types or a route and its test.
import { MOST_PORT } from "../../core/net/transport.ts";
import { join } from "node:path";
import { Option } from "@commander-js/extra-typings";
import { HloError, reasonOf } from "../../core/base/errors.ts";
import { exists } from "../../core/base/file_info.ts";
import type { Config } from "../../core/engine/config/config.ts";
import HANDLER_TYPES from "../../core/generated/handler_types.txt" with { type: "text" };
import { type AnyCommand, command } from "../flags/options.ts";
import { portOption } from "../flags/shared_options.ts";
import { print, printJson, say } from "../output/output.ts";

const DEFAULT_PORT = 2575;

const UNCHANGED = "Nothing was changed. To use another folder, run: hlo init FOLDER";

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
  // if (message.get("PID-3.1") === "") {
  //   context.reply({ code: "AE", text: "PID-3 is required" });
  //   return;
  // }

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
 * A site that sends to itself, so that both directions can be tried on one machine. It names no site and no one
 * application, since a listener refuses a message that is not for those.
 */
function starterConfig(port: number, profile: Config["profile"]): Config {
  const host = "127.0.0.1";
  return {
    version: 1,
    profile,
    listeners: [{ name: "INBOX", host, port }],
    // The sample comes from this station, so its application ack returns over this link.
    links: { SELF: { host, port, station: "500", domain: "hl7.example.test" } },
    // Here and not on the listener, so that `hlo listen` in this folder calls it too.
    applications: { "*": { handler: "./handler.ts" } },
  };
}

function starterRoute(port: number, profile: Config["profile"]): string {
  return `# Admissions come in on one port, and those of inpatients go on to the lab, edited.
# After a change, try it with "hlo check", and start to use it with "hlo reload".
version: 1
profile: ${profile}

listeners:
  # To take messages from other machines, set host to 0.0.0.0.
  - { name: ADT, host: 127.0.0.1, port: ${port} }

links:
  LAB: { host: 127.0.0.1, port: ${labPort(port)} }

routes:
  # Every route that matches gets the message. "hlo messages --unrouted" lists those that none took.
  inpatients:
    from: ADT
    when: # conditions, as in "hlo filter"; all must hold
      - MSH-9.1=ADT
      - PV1-2=I
    edit: # edits, as in "hlo set", in this order
      - remove: Z*
      - MSH-5=LAB
    to: LAB

retention:
  successDays: 3 # how long a delivered message can still be found and resent
  errorDays: 7 # the same for an error that has been dealt with; one that has not is kept
`;
}

function starterScenario(port: number): string {
  return `# With "hlo run" running, run: hlo test scenario.yaml
name: an inpatient's admission reaches the lab, and an outpatient's does not
peers:
  lab: { port: ${labPort(port)} } # stands in for the link LAB
steps:
  - send: ADT^A01
    as: admit
    to: 127.0.0.1:${port}
    set: [PV1-2=I, MSH-5=WARD, ZPI-1=LOCAL, MSH-15=AL, MSH-16=NE]
    expect: [MSA-1=CA]
  - receive: lab
    within: 40 # a link that was down is tried again after 30 seconds
    expect: ["PID-3.1={{admit.PID-3.1}}", MSH-5=LAB]
    count: { ZPI: 0 }
  - send: ADT^A04
    set: [PV1-2=O, MSH-15=AL, MSH-16=NE]
    expect: [MSA-1=CA]
  - receive: lab
    expect: nothing
    within: 0.5
`;
}

function labPort(port: number): number {
  return port < MOST_PORT ? port + 1 : port - 1;
}

function starterFiles(port: number, profile: Config["profile"], yaml?: true): Record<string, string> {
  if (yaml) {
    const sample = SAMPLE.replace("PV1|1|O", "PV1|1|I\rZPI|LOCAL").replace("|LAB|", "|HUB|").replace(
      "|AL|AL",
      "|AL|NE",
    );
    return { "hlo.yaml": starterRoute(port, profile), "scenario.yaml": starterScenario(port), "sample.hl7": sample };
  }
  const config = `${JSON.stringify(starterConfig(port, profile), null, 2)}\n`;
  return { "hlo.json": config, "handler.ts": HANDLER, "sample.hl7": SAMPLE, "hlo.d.ts": HANDLER_TYPES };
}

/** Only one of the two would be read. */
function assertNoOtherConfig(folder: string, name: string): void {
  if (!exists(join(folder, name))) return;
  throw new HloError(`cannot write a second configuration: ${join(folder, name)} is already there`, {
    hint: UNCHANGED,
  });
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
    const isThere = cause instanceof Deno.errors.AlreadyExists;
    throw new HloError(`cannot write ${files[made.length][0]}: ${isThere ? "it is already there" : reasonOf(cause)}`, {
      cause,
      hint: UNCHANGED,
    });
  }
}

/** `hlo init`. */
export function define(): AnyCommand {
  return command("init", [
    "# Start with a route, a test of it, and no code.",
    "hlo init --yaml",
    "# Start with a handler, in a new folder.",
    "hlo init lab-interface",
    "# The same, for an interface with VistA.",
    "hlo init vista-interface --profile vista --port 5026",
  ])
    .description(
      "Write a configuration (hlo.json), a handler (handler.ts), its types (hlo.d.ts) and a sample " +
        "message (sample.hl7) that work together. If any of these files exists, init changes nothing.",
    )
    .argument("[folder]", "the folder to write the files in", ".")
    .option("--yaml", "write a route (hlo.yaml), a test of it (scenario.yaml) and the sample, with no handler")
    .addOption(portOption("the port to listen on", 1).default(DEFAULT_PORT))
    .addOption(
      new Option("--profile <name>", "follow the HL7 standard's rules or those of VistA's HLO")
        .choices(["standard", "vista"] as const).default("standard" as const),
    )
    .action((folder, { port, profile, json, yaml }) => {
      const texts = starterFiles(port, profile, yaml);
      const files = Object.entries(texts).map(([name, text]): [string, string] => [join(folder, name), text]);
      assertNoOtherConfig(folder, yaml ? "hlo.json" : "hlo.yaml");
      create(folder, files);
      for (const [file] of files) json ? printJson({ file }) : print(`wrote ${file}`);
      const there = folder === "." ? "" : ` in ${folder}`;
      if (yaml) say(`To try the route, run this${there}: hlo check sample.hl7 --route inpatients`);
      say(`To start the engine, run this${there}: hlo run`);
      const next = yaml ? "hlo test scenario.yaml" : "hlo send sample.hl7 --to SELF --new-id --require-app-ack";
      say(`Then, in another terminal: ${next}`);
    });
}
