// Runs `hlo` in a real pseudo-terminal, which util-linux's `script` provides.
import { commandLine, type RunOptions } from "../support/cli.ts";
import { eventually } from "../support/clock.ts";
import { available, runs } from "../support/require.ts";

/** For `Deno.test`'s `ignore`. */
export const WITHOUT_TERMINAL = !available("util-linux's script", runs("script"));

/** `tail` is shell text after the command, such as a pipe. */
export function inTerminal(args: string[], db: string, tail = "", options: Pick<RunOptions, "command" | "cwd"> = {}) {
  const words = commandLine(args, options).map((word) => `'${word.replaceAll("'", "'\\''")}'`);
  const child = new Deno.Command("script", {
    args: ["-qefc", `stty cols 80 rows 24; exec ${words.join(" ")} ${tail}`, "/dev/null"],
    cwd: options.cwd,
    env: { NO_COLOR: "1", HLO_CONFIG: "", HLO_DB: db, SHELL: "/bin/sh" },
    stdin: "piped",
    stdout: "piped",
  }).spawn();
  const keyboard = child.stdin.getWriter();
  let screen = "";
  let seen = 0;
  let ended = false;
  const done = (async () => {
    for await (const text of child.stdout.pipeThrough(new TextDecoderStream())) screen += text.replaceAll("\r\n", "\n");
    const { code } = await child.status;
    ended = true;
    await keyboard.close().catch(() => {});
    return { code, screen };
  })();
  /** Waits for a pattern in what has appeared since the last one. */
  const shows = async (pattern: RegExp) => {
    const match = await eventually(() => {
      const found = pattern.exec(screen.slice(seen));
      if (!found && ended) throw new Error(`hlo ended without showing ${pattern}:\n${screen}`);
      return found;
    }, String(pattern));
    seen += match.index + match[0].length;
    return match;
  };
  const type = (keys: string) => keyboard.write(new TextEncoder().encode(keys));
  return {
    done,
    shows,
    type,
    answer: async (pattern: RegExp, line: string) => (await shows(pattern), await type(`${line}\n`)),
    async [Symbol.asyncDispose]() {
      if (!ended) child.kill("SIGKILL");
      await done;
    },
  };
}
