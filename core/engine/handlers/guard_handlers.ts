// Protects a process that runs users' handlers: a missing handler, or an error that one leaves uncaught, does not end it.
import { declaredHandlers } from "../runtime/handler_loader.ts";
import type { Runtime } from "../runtime/runtime.ts";

/** The handlers that the configuration names, and this process cannot find. Only their own messages suffer. */
export function missingHandlers(
  { settings, handlers }: Pick<Runtime, "settings" | "handlers">,
): { key: string; name: string }[] {
  return [...declaredHandlers(settings)].filter(({ name }) => !handlers.exists(name));
}

/**
 * It takes over every uncaught error of the process, so it is only for a process that is ours and not the user's. Only
 * the error's name is given, since its text may be patient data.
 */
export function surviveUncaught(onUncaught: (errorName: string) => void): void {
  const survive = (event: Event, error: unknown): void => {
    event.preventDefault();
    onUncaught(error instanceof Error ? error.name : "value");
  };
  addEventListener("unhandledrejection", (event) => survive(event, event.reason));
  addEventListener("error", (event) => survive(event, event.error));
}
