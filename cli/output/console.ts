// Opens the console for a command: says its address, and writes its log.
import { whenAborted } from "../../core/base/abort.ts";
import type { ConsoleServer } from "../../trace/web/console/server.ts";
import type { Audit, ConsoleSource } from "../../trace/web/console/source.ts";
import type { TraceSource, TraceSourceOptions } from "../../trace/web/console/trace_source.ts";
import type { Terminal } from "../input/keyboard.ts";
import { say } from "./output.ts";

export type UiFlags = { ui?: true; uiPort?: number; mask?: true };

/** In the form of the engine's log, on standard error, so that it never mixes with a trace's JSON. */
export function auditLog(terminal?: Terminal): Audit {
  return (event, text) => {
    const line = `${new Date().toISOString()} info ${event}: ${text}`;
    if (terminal) terminal.tell([line], say);
    else say(line);
  };
}

export async function openConsole(source: ConsoleSource, port: number | undefined): Promise<ConsoleServer> {
  const server = await (await import("../../trace/web/console/server.ts")).serveConsole(source, port);
  say(`open ${server.url}`);
  return server;
}

/** Aborts when the trace that has a page is told to stop. A process runs one trace. */
let pageStopping: AbortSignal | undefined;

/** The page that `--ui` asks for. It is served until the process ends, and logs above a `terminal`'s question. */
export async function openTracePage(
  { ui, uiPort, mask }: UiFlags,
  stopping: AbortSignal,
  options: Pick<TraceSourceOptions, "name" | "spec">,
  terminal?: Terminal,
): Promise<TraceSource | undefined> {
  if (!ui && uiPort === undefined) return undefined;
  const { TraceSource } = await import("../../trace/web/console/trace_source.ts");
  const source = new TraceSource({ ...options, privacy: mask ? "masked" : "plain", audit: auditLog(terminal) });
  await openConsole(source, uiPort);
  pageStopping = stopping;
  return source;
}

/** A trace that ends by itself may be over before anyone has opened its page. */
export async function keepTracePage(): Promise<void> {
  if (!pageStopping || pageStopping.aborted) return;
  say("the trace has ended; its page is served until you press Ctrl-C");
  await whenAborted(pageStopping);
}
