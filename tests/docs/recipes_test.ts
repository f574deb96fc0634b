// Runs the recipes in README.md and under docs/, as they are printed. HLO_RECIPES=FILE runs only those of that file,
// which may lie anywhere; `--filter WORDS` picks recipes by their heading.
//
// A recipe starts at the line `<!-- recipe -->`, and ends at the next heading or the next such line:
//
//     ## Refuse every message
//
//     <!-- recipe -->
//
//     Save this as `refuse.ts`:
//
//     ```ts refuse.ts
//     export default (message, context) => context.reply({ code: "AE", text: "closed" });
//     ```
//
//     <!-- unseen
//     $ hlo fixture ADT^A01 > admit.hl7
//     -->
//
//     ```console
//     $ hlo listen --port 2575 --handler ./refuse.ts --db receiver.db --quiet &
//     $ hlo send admit.hl7 --to 127.0.0.1:2575
//     ...  AE refused: closed  (3.4 ms)
//     $ echo $?
//     1
//     ```
//
// - A recipe has an empty folder, its own store, and one bash session in UTC, with `hlo` and `deno` on the PATH.
//   $CHECKOUT is the root of this checkout. Every process is killed when the recipe ends.
// - A fenced block with a file name after its language is written to that file. That name is not rendered, so the text
//   above the block must give it too. Other blocks, such as `sh`, are only for reading.
// - In a `console` block, a line that starts with `$ ` is a command, which goes on after a final `\` or `|`. The lines
//   below it are all that it prints, on both streams. Its exit status must be 0, unless the next command is `echo $?`.
// - In output, `...` stands for any text, such as an id, and on a line of its own for any lines. Clock times, durations
//   such as `3.4 ms`, blank lines and the width of spaces are not compared. CR ends a line.
// - A command that ends in `&` is a server. The recipe goes on once it has printed the lines that are shown or, if none
//   are, `listening on`. What it prints later is not compared. `wait %1` waits for the first server to end.
//   So is the last command of a `console server` block, which the reader runs in another terminal, without `&`.
// - A recipe that starts at `<!-- recipe to the end -->` goes on past headings.
// - A number after `--port`, `port:`, `--metrics`, `127.0.0.1:` or `localhost:` is a port. It is replaced by a free one
//   throughout the recipe, and `hlo` is denied every other address. So name each port, even a default one.
// - An `unseen` comment is a `console` block that the reader does not see, for set-up and for further checks.
import assert from "node:assert/strict";
import { resolve } from "node:path";
import { ROOT } from "../support/cli.ts";
import { blocks, pages } from "../support/markdown.ts";
import { matches, readRecipes, runRecipe } from "../support/recipes.ts";

const only = Deno.env.get("HLO_RECIPES");

for (const page of only ? [only] : pages()) {
  const recipes = readRecipes(Deno.readTextFileSync(only || resolve(ROOT, page)));
  if (only) assert.ok(recipes.length > 0, `${only} has no line <!-- recipe -->`);
  for (const recipe of recipes) Deno.test(`${page}: ${recipe.title}`, () => runRecipe(recipe));
}

const session = (lines: string) => readRecipes(`<!-- recipe -->\n\`\`\`console\n${lines}\n\`\`\`\n`)[0];

if (!only) {
  Deno.test("every console block of docs/tutorial.md is part of its one recipe", () => {
    const page = Deno.readTextFileSync(`${ROOT}docs/tutorial.md`);
    const run = readRecipes(page)[0].steps.map((step) => "line" in step && step.line);
    const shown = blocks(page).filter(({ info }) => info.startsWith("console")).map(({ line }) => line + 1);
    assert.ok(shown.length > 0);
    assert.deepEqual(shown.filter((line) => !run.includes(line)), []);
  });

  Deno.test("a recipe's output may differ only in times, spacing and what the dots stand for", () => {
    assert.ok(matches("12:00:01.5  ... AA (3.4 ms)\n...\nend", "23:59:59.123 X1\tAA (12 ms)\r\none\rtwo\nend\n"));
    for (const output of ["X1 AE", "X1 AA\nmore", "more\nX1 AA", "X1\nX2 AA", "X1 AA!", ""]) {
      assert.ok(!matches("... AA", output), output);
    }
    assert.ok(!matches("A|B", "A"));
    assert.ok(!matches("", "a warning"));
  });

  Deno.test("a recipe fails on a wrong line, a hidden exit status, a hang or a server that never listens", async () => {
    await runRecipe(session("$ word=one\n$ echo $word |\n  cat; false\none\n$ echo $?\n1"));
    await assert.rejects(runRecipe(session("$ echo one\ntwo")), /line 3: the output differs/);
    await assert.rejects(runRecipe(session("$ echo warning >&2")), /the output differs/);
    await assert.rejects(runRecipe(session("$ false")), /the exit status is 1/);
    await assert.rejects(runRecipe(session("$ sleep 60"), 50), /did not end/);
    await assert.rejects(runRecipe(session("$ sleep 60 &"), 500), /did not start/);
  });

  Deno.test("a recipe's server gets a free port, and ends with the recipe", async () => {
    const recipe = session("$ hlo listen --port 2575 &\n$ echo 2575\nsomething else");
    const { message } = await runRecipe(recipe).then(() => assert.fail("it passed"), (error) => error);
    const port = Number(/--- printed\n(\d+)/.exec(message)![1]);
    assert.notEqual(port, 2575);
    // The port can be taken again only if the server has gone.
    Deno.listen({ hostname: "127.0.0.1", port }).close();
  });
}
