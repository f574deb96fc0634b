// Runs the real command line in its own process, away from the user's store and configuration.
import { sep } from "node:path";
import { fileURLToPath } from "node:url";
import { systemClock, within } from "../../core/base/clock.ts";

export const ROOT = fileURLToPath(new URL("../../", import.meta.url));

export interface RunOptions {
  stdin?: string | Uint8Array;
  cwd?: string;
  env?: Record<string, string>;
  /** A program and its arguments that start Deno, as `setpriv` does. */
  under?: string[];
  /** What runs `hlo`, in place of Deno and this checkout. */
  command?: string[];
}

/** The arguments with which Deno runs `hlo`. */
export function denoArgs(args: string[]) {
  return ["run", "-qA", `--lock=${ROOT}deno.lock`, "--config", `${ROOT}deno.json`, `${ROOT}cli/main.ts`, ...args];
}

export function commandLine(args: string[], { under = [], command }: RunOptions) {
  return [...under, ...command ?? [Deno.execPath(), ...denoArgs([])], ...args];
}

function spawn(args: string[], options: RunOptions) {
  const [program, ...rest] = commandLine(args, options);
  const child = new Deno.Command(program, {
    args: rest,
    cwd: options.cwd,
    env: { NO_COLOR: "1", HLO_CONFIG: "", HLO_DB: "/dev/null/no-store-was-named", ...options.env },
    stdin: options.stdin === undefined ? "null" : "piped",
    stdout: "piped",
    stderr: "piped",
  }).spawn();
  if (options.stdin !== undefined) {
    // The command may end before it has read everything.
    new Blob([options.stdin as BlobPart]).stream().pipeTo(child.stdin).catch(() => {});
  }
  return child;
}

function result(code: number, bytes: Uint8Array, stderr: string) {
  const stdout = new TextDecoder().decode(bytes);
  return {
    code,
    bytes,
    stdout,
    stderr,
    json: () => stdout.split("\n").filter(Boolean).map((line) => JSON.parse(line)),
  };
}

/** Starts `hlo` and leaves it running; disposal kills it. */
export function start(args: string[], options: RunOptions = {}) {
  const child = spawn(args, options);
  let stderr = "";
  let ended = false;
  let changed = Promise.withResolvers<void>();
  const errors = (async () => {
    for await (const text of child.stderr.pipeThrough(new TextDecoderStream())) {
      stderr += text;
      changed.resolve();
      changed = Promise.withResolvers();
    }
    ended = true;
    changed.resolve();
  })();
  const done = Promise.all([child.status, new Response(child.stdout).bytes(), errors])
    .then(([status, bytes]) => result(status.code, bytes, stderr));
  const said = async (pattern: RegExp) => {
    for (;;) {
      const match = pattern.exec(stderr);
      if (match) return match;
      if (ended) throw new Error(`hlo ended without saying ${pattern}: ${stderr}`);
      // A pattern that will never match must fail its test, and not hang the suite.
      if (!await within(systemClock, 60_000, changed.promise.then(() => true))) {
        throw new Error(`hlo did not say ${pattern} in a minute: ${stderr}`);
      }
    }
  };
  const kill = (signal: Deno.Signal = "SIGKILL") => {
    try {
      child.kill(signal);
    } catch {
      // It has already ended.
    }
    return done;
  };
  return {
    pid: child.pid,
    done,
    /** Waits for a pattern on standard error. */
    said,
    port: async () => Number((await said(/listening on \S+:(\d+)/))[1]),
    kill,
    [Symbol.asyncDispose]: async () => void await kill(),
  };
}

/** Runs `hlo` to its end. */
export function hlo(args: string[], options: RunOptions = {}) {
  return start(args, options).done;
}

/** A temporary folder; disposal removes it. */
export function scratch() {
  const dir = Deno.makeTempDirSync({ prefix: "hlo-test-" });
  const path = (name: string) => dir + sep + name.replaceAll("/", sep);
  return {
    dir,
    path,
    write(name: string, content: string | Uint8Array) {
      Deno.writeFileSync(path(name), typeof content === "string" ? new TextEncoder().encode(content) : content);
      return path(name);
    },
    [Symbol.dispose]: () => Deno.removeSync(dir, { recursive: true }),
  };
}
