// One bash session, given commands one at a time as a user would type them. No process of it outlives it.
import { createInterface } from "node:readline";
import { Readable } from "node:stream";

/** Text as one word of a bash command. */
const quote = (text: string) => `'${text.replaceAll("'", `'\\''`)}'`;

export function openShell(cwd: string, env: Record<string, string>) {
  // The session is a process group, which kills itself when its input ends. That holds even if the test is killed.
  const child = new Deno.Command("bash", {
    args: ["-c", "{ cat; kill -KILL -- -$$; } | bash 3>&1"],
    detached: true,
    cwd,
    env,
    clearEnv: true,
    stdin: "piped",
    stdout: "piped",
    stderr: "null",
  }).spawn();
  const input = child.stdin.getWriter();
  const statuses = createInterface({ input: Readable.from(child.stdout) })[Symbol.asyncIterator]();
  let status = 0;
  return {
    /** Runs a command with both streams sent to a file. Gives its exit status, or undefined after the timeout. */
    async run(command: string, file: string, timeoutMs: number) {
      // The subshell gives `$?` back the value that the last command left.
      const line = `(exit ${status}); eval ${quote(command)} </dev/null >>${quote(file)} 2>&1; echo $?\n`;
      await input.write(new TextEncoder().encode(line));
      const late = Promise.withResolvers<undefined>();
      const timer = setTimeout(() => late.resolve(undefined), timeoutMs);
      const answer = await Promise.race([statuses.next(), late.promise]);
      clearTimeout(timer);
      return answer?.value === undefined ? undefined : status = Number(answer.value);
    },
    async [Symbol.asyncDispose]() {
      await input.close();
      await child.status;
      // Every process inherited the pipe as descriptor 3, so it ends only when the last of them has gone.
      while (!(await statuses.next()).done);
    },
  };
}
