// Protects a process that runs users' handlers: a missing handler, or an error that one leaves uncaught, does not end it.
import { declaredHandlers } from "../runtime/handler_loader.ts";
import type { Runtime } from "../runtime/runtime.ts";

export interface GuardOptions {
  /** The configuration names, under `key`, a handler that this process cannot find. Only its own messages suffer. */
  onMissing(handler: { key: string; name: string }): void;
  /** A handler's promise or timer threw. Only the error's name is given, since its text may be patient data. */
  onUncaught(errorName: string): void;
}

/** It takes over every uncaught error of the process, so it is only for a process that is ours and not the user's. */
export function guardHandlers(
  { settings, handlers }: Pick<Runtime, "settings" | "handlers">,
  { onMissing, onUncaught }: GuardOptions,
): void {
  for (const handler of declaredHandlers(settings)) {
    if (!handlers.exists(handler.name)) onMissing(handler);
  }
  const survive = (event: Event, error: unknown): void => {
    event.preventDefault();
    onUncaught(error instanceof Error ? error.name : "value");
  };
  addEventListener("unhandledrejection", (event) => survive(event, event.reason));
  addEventListener("error", (event) => survive(event, event.error));
}
