// Calling a user's function that may never give the event loop back.

let interruptible: ((call: () => unknown, ms: number) => unknown) | undefined;

/** A timer cannot end a loop that never yields, but a script's timeout can, up to the function's first `await`. */
export function interruptibleCaller(): (call: () => unknown, ms: number) => unknown {
  if (interruptible) return interruptible;
  const vm = process.getBuiltinModule("node:vm");
  const sandbox = vm.createContext({});
  const script = new vm.Script("call()");
  return interruptible = (call, ms) => {
    sandbox.call = call;
    return script.runInContext(sandbox, { timeout: Math.min(Math.ceil(ms), 2 ** 31 - 1), displayErrors: false });
  };
}

/** Whether this is what such a call throws when its time is up. */
export function wasInterrupted(thrown: unknown): boolean {
  return (thrown as { code?: string })?.code === "ERR_SCRIPT_EXECUTION_TIMEOUT";
}
