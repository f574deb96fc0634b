// Shows how far a long read has come, on one line of the terminal that the next output replaces.
import { counted } from "../../core/base/counted.ts";
import { flush, showStatus, toTerminal } from "../output/output.ts";

const QUIET_MS = 1000;
const EVERY_MS = 200;

/** Counts what one command has read. */
class Progress {
  files = 0;
  messages = 0;
  #dueMs = performance.now() + QUIET_MS;
  #shown = false;

  /** Shows the counts, if it is time. */
  show(): void {
    if (performance.now() < this.#dueMs) return;
    this.#dueMs = performance.now() + EVERY_MS;
    // Reading a regular file never yields to the event loop, which would otherwise flush the results.
    flush();
    if (!Deno.stderr.isTerminal() || Deno.env.get("TERM") === "dumb") return;
    // In a pipeline, another command may be writing to this terminal.
    if (!toTerminal() && !process.getBuiltinModule("node:fs").fstatSync(1).isFile()) return;
    showStatus(`read ${counted(this.messages, "message")} in ${counted(this.files, "file")}`);
    if (!this.#shown) addEventListener("unload", () => showStatus(""));
    this.#shown = true;
  }
}

/** The progress of this command. */
export const progress: Progress = new Progress();
