// Turns SIGINT, SIGTERM and SIGHUP into a graceful stop, for the commands that run until they are interrupted.
import { EXIT, flush } from "../output/output.ts";

// One Ctrl-C arrives twice under a launcher: from the terminal, and passed on.
const REPEAT_WINDOW_MS = 300;

/** Resolves on the first such signal, so that the command can finish what is in flight. A second ends it at once. */
export function interrupted(): Promise<void> {
  return new Promise((resolve) => {
    let firstSignalAt: number | undefined;
    const listener = (): void => {
      firstSignalAt ??= performance.now();
      if (performance.now() - firstSignalAt > REPEAT_WINDOW_MS) {
        flush();
        Deno.exit(EXIT.noAnswer);
      }
      resolve();
    };
    Deno.addSignalListener("SIGINT", listener);
    // On Windows, SIGTERM also stands for any user's logging off, which must not stop a service.
    Deno.addSignalListener(Deno.build.os === "windows" ? "SIGBREAK" : "SIGTERM", listener);
    // A terminal that closes may hang up more than once, and nobody is there to be impatient. Windows ends the process
    // as soon as Deno has heard of it, so there it is as good as a kill.
    Deno.addSignalListener("SIGHUP", () => resolve());
    // A limit on file size would kill the process. With a listener, the write fails instead, as on a full disk.
    if (Deno.build.os !== "windows") Deno.addSignalListener("SIGXFSZ", () => {});
  });
}

/** A signal that aborts when `interrupted` would resolve. */
export function interruption(): AbortSignal {
  const controller = new AbortController();
  interrupted().then(() => controller.abort());
  return controller.signal;
}
