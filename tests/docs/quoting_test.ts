// Holds the manual and the help to quoting that means the same in sh, cmd.exe and PowerShell. Only the arguments of
// `hlo` are judged: the rest of a line, such as `source <(...)` or a redirection, is for the shell that it names.
import assert from "node:assert/strict";
import { fullHelp, shortHelp } from "../../cli/help/layout.ts";
import { TOPICS } from "../../cli/help/topics.ts";
import { program } from "../../cli/program.ts";
import { ROOT } from "../support/cli.ts";
import { everyCommand } from "../support/commands.ts";
import { blocks, pages } from "../support/markdown.ts";

/** After `$ ` or a pipe, or at the start of a line. It ends at an operator, a comment, or a table's next column. */
const CALL = /(?:^ *(?:\$ )?|[|&;] +)(?:deno task )?hlo((?: (?![|&<>#]|\d>)(?:"[^"\n]*"|[^\s"])+)*)/gm;
/** What the reader replaces, as in `[files...]`, or a variable that stands alone. */
const PLACEHOLDER = /^(\[[\w|=.-]+\]|<[\w|.:-]+>|[A-Z]+(\|[A-Z]+)+|"\$\w+")$/;
/** cmd.exe keeps single quotes, and inside double ones the shells differ over variables and backslashes. */
const UNSAFE = { bare: /['^&|<>(){}[\]*;`]/, quoted: /\$[\w{(]|`|%\w+%|\\"$/ };

function misquoted(text: string) {
  const calls = text.replace(/ \\\n +/g, " ").matchAll(CALL);
  return [...calls].flatMap(([, words]) => words.match(/(?:"[^"]*"|[^\s"])+/g) ?? []).filter((word) =>
    !PLACEHOLDER.test(word) &&
    word.match(/"[^"]*"|[^"]+/g)!.some((part) => UNSAFE[part.startsWith('"') ? "quoted" : "bare"].test(part))
  );
}

Deno.test("the check finds what a shell would change, and leaves the shell's own syntax alone", () => {
  const wrong = ["MSH-9=ADT^A08", "'PID-8=F'", "OBX-5>1", "*.hl7", "OBX[*]-5", '"PID-5=$NAME"', "PID-5={{x}}"];
  assert.deepEqual(misquoted(`$ cat a | hlo filter \\\n  ${wrong.join(" ")} a.hl7`), wrong);
  const right = [
    'hlo filter "MSH-9~^(A|B)$" a | sort > b &',
    "source <(hlo completion bash)",
    "hlo get [options] <path>",
  ];
  assert.deepEqual(misquoted(right.join("\n")), []);
});

Deno.test("every command in the manual is quoted for sh, cmd.exe and PowerShell alike", () => {
  const found = pages().flatMap((page) =>
    blocks(Deno.readTextFileSync(ROOT + page)).flatMap(({ kind, line, text }) => {
      const spans = kind === "prose" ? [...text.matchAll(/`([^`]+)`/g)].map(([, it]) => it.replaceAll("\\|", "|")) : [];
      // A span that starts with a flag or a single quote is a piece of a command.
      const code = kind === "fence" ? [text] : spans.map((span) => span.replace(/^(?=--[\w-]+ |'[A-Z])/, "hlo "));
      return code.flatMap(misquoted).map((word) => `${page}:${line}: ${word}`);
    })
  );
  assert.deepEqual(found, []);
});

Deno.test("so is every command in the help", async () => {
  const root = await program();
  const commands = [root, ...everyCommand(root).map(([, command]) => command)];
  const texts = [
    ...commands.flatMap((it) => [shortHelp(it), fullHelp(it)]),
    ...Object.values(TOPICS).map((it) => it.text),
  ];
  assert.deepEqual(texts.flatMap(misquoted), []);
  assert.deepEqual(texts.flatMap((text) => text.match(/(?<=\s)'[^'\n]+'(?!\w)/g) ?? []), []);
});
