// Each script runs in its real shell. Bash and zsh complete only at a terminal, which zsh's zpty module provides.
import assert from "node:assert/strict";
import { hlo, scratch } from "../../support/cli.ts";
import { available, runs } from "../../support/require.ts";

const CASES = [
  ["hlo client-t", "client-trace"],
  ["hlo send --keep-g", "--keep-going"],
  ["hlo send admi", "admit.hl7"],
  ["hlo queue adv", "advance"],
  ["hlo queue --json delete ADT --li", "--link"],
  ["hlo queue --db admi", "admit.hl7"],
  ["hlo messages --status pen", "pending"],
  ["hlo completion fi", "fish"],
];

// Tab completes the line. Then Ctrl-A goes to its start, to make it an echo of itself.
const TYPIST = `zmodload zsh/zpty
zpty shell $1
zpty -w shell $2
shift 2
for line; do zpty -w shell "$line"$'\\t\\x01echo >> typed '; done
zpty -w shell exit
zpty -r shell > /dev/null
cat typed`;

const lines = CASES.map(([line]) => line);
const SHELLS = {
  bash: ["zsh", "-fc", TYPIST, "-", "bash --norc", "source ./script", ...lines],
  zsh: ["zsh", "-fc", TYPIST, "-", "zsh -f", "bindkey -e; autoload compinit; compinit -uD; source ./script", ...lines],
  fish: ["fish", "--no-config", "-c", "source ./script; for line in $argv; complete -C $line | cut -f1; end", ...lines],
};

for (const [shell, [driver, ...args]] of Object.entries(SHELLS)) {
  const ignore = !available(`${shell} and ${driver}`, runs(shell) && runs(driver));
  Deno.test(`${shell} completes commands, flags, choices and files`, { ignore }, async () => {
    using folder = scratch();
    folder.write("admit.hl7", "");
    folder.write("script", (await hlo(["completion", shell])).stdout);
    const env = { HOME: folder.dir, TERM: "xterm" };
    const { stdout } = await new Deno.Command(driver, {
      args,
      cwd: folder.dir,
      env,
      signal: AbortSignal.timeout(30_000),
    }).output();
    const lastWords = new TextDecoder().decode(stdout).trim().split("\n").map((line) => line.split(" ").at(-1));
    assert.deepEqual(lastWords, CASES.map(([, word]) => word));
  });
}
