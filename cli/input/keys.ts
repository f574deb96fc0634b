// Reads keys from the terminal as they are pressed. Ctrl-C stays a signal.

export const ENTER = "\n";
export const ESCAPE = "\x1b";
const CTRL_C = "\x03";
const CTRL_D = "\x04";
// An arrow or a function key sends several characters, none of which is a key of its own.
// deno-lint-ignore no-control-regex
const KEY = /\x1b(?:\[[ -?]*[@-~]|O?[ -~])|\r\n|[^]/gu;

export interface Key {
  text: string;
  /** When it was pressed, by `performance.now`. */
  time: number;
}

/** Takes the terminal out of line mode until the process ends. `onKey` gets nothing once the input has ended. */
export async function readKeys(onKey: (key: Key | undefined) => void): Promise<void> {
  const [buffer, decoder] = [new Uint8Array(4096), new TextDecoder()];
  // Windows cannot keep the signal, so there Ctrl-C arrives as a key.
  const takeKeys = (): void => Deno.stdin.setRaw(true, { cbreak: Deno.build.os !== "windows" });
  try {
    takeKeys();
    // After Ctrl-Z, the shell gives the terminal back in line mode.
    if (Deno.build.os !== "windows") Deno.addSignalListener("SIGCONT", takeKeys);
    for (let count; (count = await Deno.stdin.read(buffer)) !== null;) {
      for (const [text] of decoder.decode(buffer.subarray(0, count), { stream: true }).matchAll(KEY)) {
        // In line mode a second Ctrl-C is a signal again, and can end a stop that hangs.
        if (text === CTRL_C) Deno.stdin.setRaw(false);
        if (text === CTRL_C || text === CTRL_D) return onKey(undefined);
        if (text === ESCAPE || !text.startsWith(ESCAPE)) {
          onKey({ text: text.startsWith("\r") ? ENTER : text, time: performance.now() });
        }
      }
    }
  } catch {
    // A terminal that has gone is the end of the input.
  }
  onKey(undefined);
}
