// The report that `replay --html` writes: it takes each step, and at the end becomes one private file.
import { dirname } from "node:path";
import { HloError, reasonOf } from "../../core/base/errors.ts";
import { DraftFile } from "../../core/base/private_file.ts";
import type { Spec } from "../../core/spec/spec.ts";
import type { ShownStep } from "../render/shown.ts";
import { FILTER_MODULES } from "./filter_modules.ts";
import { pageOf, START } from "./html.ts";
import { ValueNamer } from "./named_values.ts";
import type { ReportData } from "./report_data.ts";
import { Timeline } from "./timeline.ts";

export interface Report {
  add(step: ShownStep): void;
  write(): Promise<void>;
}

/** A slip of the hand must not replace the recording, or a file of messages. */
function assertReplaceable(path: string): void {
  let found;
  try {
    found = Deno.statSync(path);
  } catch (error) {
    if (!(error instanceof Deno.errors.NotFound)) throw error;
    return void Deno.statSync(dirname(path));
  }
  if (!found.isFile) throw new Error("it is not a plain file");
  if (found.size === 0 || /\.html?$/i.test(path)) return;
  using file = Deno.openSync(path);
  const start = Buffer.alloc(START.length);
  file.readSync(start);
  if (start.toString() !== START) throw new Error("it exists, and is not a web page");
}

/** `privacy` says what the steps have been through. A path that cannot be used is refused at once. */
export function openReport(path: string, privacy: ReportData["privacy"], spec?: Spec): Report {
  const attempt = (action: () => void): void => {
    try {
      action();
    } catch (cause) {
      throw new HloError(`cannot write the report to ${path}: ${reasonOf(cause)}`, {
        cause,
        hint: "Name another file.",
      });
    }
  };
  attempt(() => assertReplaceable(path));
  const timeline = new Timeline();
  return {
    add: (step) => timeline.add(step),
    async write(): Promise<void> {
      const namer = new ValueNamer(spec);
      const rows = [...timeline.rows.keys()].map(timeline.rowReader());
      for (const part of new Set(rows.flatMap(({ parts }) => parts))) {
        Object.assign(part, await namer.name(part.text, part.charset));
      }
      const data: ReportData = { ...timeline.facts(), privacy, rows, labels: namer.labels };
      attempt(() => {
        using draft = new DraftFile(dirname(path));
        draft.write(pageOf("report", { data, modules: FILTER_MODULES }).html);
        draft.publish(path);
      });
    },
  };
}
