// Each command is loaded only when it is run, so that start-up time does not grow with their number.
import type { AnyCommand } from "./options.ts";

/** A command's line in `hlo --help`, and the file that defines it. */
export interface CommandEntry {
  name: string;
  group: string;
  summary: string;
  load: () => Promise<{ define: () => AnyCommand }>;
}

function group(heading: string, rows: [string, string, CommandEntry["load"]][]): CommandEntry[] {
  return rows.map(([name, summary, load]) => ({ name, group: heading, summary, load }));
}

/** Every command, in the order of the help. */
export const COMMANDS: CommandEntry[] = [
  ...group("Main commands:", [
    ["send", "Send messages and report each answer", () => import("./send.ts")],
    ["listen", "Receive, store and acknowledge messages", () => import("./listen.ts")],
    ["client-trace", "Step through the client's side of an exchange", () => import("./client_trace.ts")],
    ["server-trace", "Step through the server's side of an exchange", () => import("./server_trace.ts")],
    ["resend", "Send stored messages again", () => import("./resend.ts")],
    ["reprocess", "Hand stored messages to their handler again", () => import("./reprocess.ts")],
    ["queue-count", "Count what waits on each queue", () => import("./queue_count.ts")],
  ]),
  ...group("Files:", [
    ["get", "Print values from each message", () => import("./get.ts")],
    ["set", "Change values in each message", () => import("./set.ts")],
    ["show", "Show a message with its fields named", () => import("./show.ts")],
    ["filter", "Keep the messages that match", () => import("./filter.ts")],
    ["convert", "Change line ends, framing, charset or format", () => import("./convert.ts")],
  ]),
  ...group("Fixtures:", [
    ["fixture", "Make fictional messages", () => import("./fixture.ts")],
    ["validate", "Check messages against the standard", () => import("./validate.ts")],
    ["diff", "Compare two files, value by value", () => import("./diff.ts")],
    ["redact", "Replace patient data with stand-ins", () => import("./redact.ts")],
  ]),
  ...group("Debugging:", [
    ["proxy", "Watch the traffic between two live systems", () => import("./proxy.ts")],
    ["replay", "Show a recording again, or play it at a peer", () => import("./replay.ts")],
    ["ping", "Test a link", () => import("./ping.ts")],
  ]),
  ...group("Engine:", [
    ["init", "Write a configuration and a handler to start from", () => import("./init.ts")],
    ["run", "Run the whole engine", () => import("./run.ts")],
    ["stop", "End running engines gracefully", () => import("./stop.ts")],
    ["status", "Show the health of engines, links and queues", () => import("./status.ts")],
    ["queue", "Start, stop, empty or advance a queue", () => import("./queue.ts")],
    ["link", "List, shut down or start links", () => import("./link.ts")],
    ["subscription", "Keep lists of recipients", () => import("./subscription.ts")],
  ]),
  ...group("Store:", [
    ["messages", "Search stored messages", () => import("./messages.ts")],
    ["stats", "Count messages and errors over time", () => import("./stats.ts")],
    ["purge", "Remove messages past their retention", () => import("./purge.ts")],
    ["backup", "Copy a live SQLite store", () => import("./backup.ts")],
    ["copy-store", "Copy a SQLite store into PostgreSQL", () => import("./copy_store.ts")],
  ]),
  ...group("Shell:", [
    ["completion", "Print a completion script for bash, zsh or fish", () => import("./completion.ts")],
  ]),
];
