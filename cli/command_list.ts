// The list of commands in `hlo --help`. Each is loaded only when it is run, so that start-up time does not grow with
// their number.
import type { Declaration } from "./flags/declaration.ts";
import type { AnyCommand } from "./flags/options.ts";

/** A command's line in `hlo --help`, and the file that defines it. */
export interface CommandEntry {
  name: string;
  group: string;
  summary: string;
  load: () => Promise<{ define: () => AnyCommand } | { declaration: Declaration }>;
}

function group(heading: string, rows: [string, string, CommandEntry["load"]][]): CommandEntry[] {
  return rows.map(([name, summary, load]) => ({ name, group: heading, summary, load }));
}

/**
 * Every command, in the order of the help. Before it runs anything, Deno reads every file that a plain `import("...")`
 * leads to. `as string` hides a command from that walk, and `deno bundle` still finds it.
 */
export const COMMANDS: CommandEntry[] = [
  ...group("Files:", [
    ["show", "Show a message with its fields named", () => import("./commands/show.ts" as string)],
    ["get", "Print values from each message", () => import("./commands/get.ts" as string)],
    ["filter", "Print the messages that match a condition", () => import("./commands/filter.ts" as string)],
    ["set", "Change values in each message", () => import("./commands/set.ts" as string)],
    ["convert", "Change line ends, framing, character set or format", () => import("./commands/convert.ts" as string)],
    ["diff", "Compare two files, value by value", () => import("./commands/diff.ts" as string)],
    ["survey", "Count how each field of a feed is filled", () => import("./commands/survey.ts" as string)],
    ["extract", "Save the documents that are embedded in messages", () => import("./commands/extract.ts" as string)],
    ["redact", "Replace patient data with fictional values", () => import("./commands/redact.ts" as string)],
  ]),
  ...group("Sending:", [
    ["send", "Send messages and report each acknowledgment", () => import("./commands/send.ts" as string)],
    ["listen", "Receive, store and acknowledge messages", () => import("./commands/listen.ts" as string)],
    ["ping", "Test whether a remote system answers", () => import("./commands/ping.ts" as string)],
  ]),
  ...group("Debugging:", [
    [
      "client-trace",
      "Send messages step by step, and diagnose problems",
      () => import("./commands/client_trace.ts" as string),
    ],
    [
      "server-trace",
      "Receive messages step by step, and diagnose problems",
      () => import("./commands/server_trace.ts" as string),
    ],
    ["proxy", "Watch the traffic between two live systems", () => import("./commands/proxy.ts" as string)],
    ["replay", "Show a recording or a capture, or send it again", () => import("./commands/replay.ts" as string)],
  ]),
  ...group("Testing:", [
    ["fixture", "Generate fictional test messages", () => import("./commands/fixture.ts" as string)],
    ["validate", "Check messages against the HL7 standard or a spec", () => import("./commands/validate.ts" as string)],
    ["test", "Test an interface with scenario files", () => import("./commands/test.ts" as string)],
  ]),
  ...group("Interfaces:", [
    ["init", "Write a starter configuration, handler and message", () => import("./commands/init.ts" as string)],
    ["check", "Find the mistakes in a configuration", () => import("./commands/check.ts" as string)],
    ["run", "Run the configured listeners, queues and handlers", () => import("./commands/run.ts" as string)],
    ["reload", "Make running engines read their files again", () => import("./commands/reload.ts" as string)],
    ["stop", "Stop running engines gracefully", () => import("./commands/stop.ts" as string)],
    ["link", "List, shut down or start links", () => import("./commands/link.ts" as string)],
    ["queue", "Start, stop, empty or advance a queue", () => import("./commands/queue.ts" as string)],
    ["subscription", "Manage lists of recipients", () => import("./commands/subscription.ts" as string)],
  ]),
  ...group("Watching:", [
    ["status", "Show the health of engines, links and queues", () => import("./commands/status.ts" as string)],
    ["queue-count", "Count the messages that wait on each queue", () => import("./commands/queue_count.ts" as string)],
    ["messages", "Search stored messages", () => import("./commands/messages.ts" as string)],
    ["stats", "Count messages and errors over time", () => import("./commands/stats.ts" as string)],
    ["ui", "Serve a web page on the store, or on files", () => import("./commands/ui.ts" as string)],
  ]),
  ...group("Upkeep:", [
    ["resend", "Send stored messages again", () => import("./commands/resend.ts" as string)],
    [
      "reprocess",
      "Run the handler again on messages that were received",
      () => import("./commands/reprocess.ts" as string),
    ],
    ["purge", "Delete stored messages whose retention period is over", () => import("./commands/purge.ts" as string)],
    ["backup", "Back up a SQLite store while it is in use", () => import("./commands/backup.ts" as string)],
    ["copy-store", "Copy a SQLite store into PostgreSQL", () => import("./commands/copy_store.ts" as string)],
    [
      "completion",
      "Print a completion script for bash, zsh or fish",
      () => import("./commands/completion.ts" as string),
    ],
  ]),
];
