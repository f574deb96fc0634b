// The list of commands in `hlo --help`. Each is loaded only when it is run, so that start-up time does not grow with
// their number.
import type { AnyCommand } from "./flags/options.ts";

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
    ["send", "Send messages and report each acknowledgment", () => import("./commands/send.ts")],
    ["listen", "Receive, store and acknowledge messages", () => import("./commands/listen.ts")],
    ["client-trace", "Send messages step by step, and diagnose problems", () => import("./commands/client_trace.ts")],
    [
      "server-trace",
      "Receive messages step by step, and diagnose problems",
      () => import("./commands/server_trace.ts"),
    ],
    ["resend", "Send stored messages again", () => import("./commands/resend.ts")],
    ["reprocess", "Run the handler again on messages that were received", () => import("./commands/reprocess.ts")],
    ["queue-count", "Count the messages that wait on each queue", () => import("./commands/queue_count.ts")],
  ]),
  ...group("Files:", [
    ["get", "Print values from each message", () => import("./commands/get.ts")],
    ["set", "Change values in each message", () => import("./commands/set.ts")],
    ["show", "Show a message with its fields named", () => import("./commands/show.ts")],
    ["filter", "Print the messages that match a condition", () => import("./commands/filter.ts")],
    ["extract", "Save the documents that are embedded in messages", () => import("./commands/extract.ts")],
    ["survey", "Count how each field of a feed is filled", () => import("./commands/survey.ts")],
    ["convert", "Change line ends, framing, character set or format", () => import("./commands/convert.ts")],
  ]),
  ...group("Fixtures:", [
    ["fixture", "Generate fictional test messages", () => import("./commands/fixture.ts")],
    ["validate", "Check messages against the HL7 standard", () => import("./commands/validate.ts")],
    ["diff", "Compare two files, value by value", () => import("./commands/diff.ts")],
    ["redact", "Replace patient data with fictional values", () => import("./commands/redact.ts")],
  ]),
  ...group("Debugging:", [
    ["proxy", "Watch the traffic between two live systems", () => import("./commands/proxy.ts")],
    ["replay", "Show a recorded exchange, or send it to a server again", () => import("./commands/replay.ts")],
    ["ping", "Test whether a remote system answers", () => import("./commands/ping.ts")],
  ]),
  ...group("Engine:", [
    ["init", "Write a starter configuration, handler and message", () => import("./commands/init.ts")],
    ["run", "Run the configured listeners, queues and handlers", () => import("./commands/run.ts")],
    ["stop", "Stop running engines gracefully", () => import("./commands/stop.ts")],
    ["status", "Show the health of engines, links and queues", () => import("./commands/status.ts")],
    ["queue", "Start, stop, empty or advance a queue", () => import("./commands/queue.ts")],
    ["link", "List, shut down or start links", () => import("./commands/link.ts")],
    ["subscription", "Manage lists of recipients", () => import("./commands/subscription.ts")],
  ]),
  ...group("Store:", [
    ["messages", "Search stored messages", () => import("./commands/messages.ts")],
    ["stats", "Count messages and errors over time", () => import("./commands/stats.ts")],
    ["purge", "Delete stored messages whose retention period is over", () => import("./commands/purge.ts")],
    ["backup", "Back up a SQLite store while it is in use", () => import("./commands/backup.ts")],
    ["copy-store", "Copy a SQLite store into PostgreSQL", () => import("./commands/copy_store.ts")],
  ]),
  ...group("Shell:", [
    ["completion", "Print a completion script for bash, zsh or fish", () => import("./commands/completion.ts")],
  ]),
];
