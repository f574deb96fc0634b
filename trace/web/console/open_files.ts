// Chooses the view for files: that of a trace for a recording or for captures, and otherwise the list of their messages.
import { overlay } from "../../../core/engine/config/settings.ts";
import { filesOf, inputInfoOf } from "../../../core/files/file_names.ts";
import { chunksOf, type InputHost, type InputOptions } from "../../../core/files/message_files.ts";
import { openSource } from "../../../core/files/source.ts";
import { Presenter } from "../../privacy/presenter.ts";
import { openTrafficFiles } from "../../sources/traffic.ts";
import { Trace } from "../../trace.ts";
import { fileSource } from "./file_source.ts";
import type { ConsoleSource } from "./source.ts";
import { TraceSource } from "./trace_source.ts";
import type { ViewerOptions } from "./viewer.ts";

type Options = ViewerOptions & { reading: InputOptions; host: InputHost };

/** Whether the files are one recording, or all captures. A pipe cannot be looked into and then read. */
async function isOneTrace(files: string[]): Promise<boolean> {
  for (const file of files) {
    if (file === "-" || !inputInfoOf(file)?.isFile) return false;
    await using source = await openSource(chunksOf(file)).catch(() => undefined);
    if (!source?.traffic || (source.traffic === "recording" && files.length > 1)) return false;
  }
  return files.length > 0;
}

/** Gives nothing if the trace is too long for the page. */
async function traceIn(
  words: string[],
  { audit, hiding, spec, host, reading }: Options,
): Promise<TraceSource | undefined> {
  const onCut = (): void => host.onWarning("the last line of the recording is incomplete, so it was skipped");
  const { rules, observations } = await openTrafficFiles(words, { onCut }, host);
  const name = hiding ? "HL7 trace" : words.join(", ");
  const source = new TraceSource({ name, privacy: hiding ? "redacted" : "plain", audit, spec });
  const presenter = new Presenter(hiding);
  for await (const step of new Trace(overlay(rules, { charset: reading.charset })).follow(observations)) {
    source.add(presenter.step(step));
    if (source.isFull) {
      return void host.onWarning("the trace is too long for a timeline, so only its messages are shown");
    }
  }
  return source;
}

export async function openFiles(words: string[], options: Options): Promise<ConsoleSource> {
  const trace = await isOneTrace([...filesOf(words, () => {})]) ? await traceIn(words, options) : undefined;
  return trace ?? await fileSource(words, options);
}
