import { EXIT, flush } from "./output.ts";

/** Resolves on the first SIGINT or SIGTERM, so that the command can finish what is in flight. A second ends it at once. */
export function interrupted(): Promise<void> {
  return new Promise((resolve) => {
    let heard = false;
    const listener = (): void => {
      if (heard) {
        flush();
        Deno.exit(EXIT.noAnswer);
      }
      heard = true;
      resolve();
    };
    Deno.addSignalListener("SIGINT", listener);
    Deno.addSignalListener(Deno.build.os === "windows" ? "SIGBREAK" : "SIGTERM", listener);
  });
}

/** A signal that aborts when `interrupted` would resolve. */
export function interruption(): AbortSignal {
  const controller = new AbortController();
  interrupted().then(() => controller.abort());
  return controller.signal;
}
