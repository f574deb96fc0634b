// Every relative link in README.md and under docs/ leads to a file, and every #anchor to a heading.
import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import { dirname, resolve } from "node:path";
import { ROOT, scratch } from "../support/cli.ts";
import { blocks, pages } from "../support/markdown.ts";

/** The anchors that GitHub gives a page's headings. A repeated one gets -1, -2 and so on. */
function anchors(path: string) {
  const found = new Set<string>();
  for (const { kind, text } of blocks(Deno.readTextFileSync(path))) {
    if (kind !== "heading") continue;
    const slug = text.replace(/\]\(.*?\)/g, "").toLowerCase().replace(/[^\p{L}\p{N}_ -]/gu, "").replaceAll(" ", "-");
    let anchor = slug;
    for (let repeat = 1; found.has(anchor); repeat++) anchor = `${slug}-${repeat}`;
    found.add(anchor);
  }
  return found;
}

function brokenLinks(page: string) {
  const prose = blocks(Deno.readTextFileSync(page)).filter(({ kind }) => kind === "prose" || kind === "heading");
  return prose.flatMap(({ line, text }) => {
    const targets = text.replace(/`[^`]*`/g, "").match(/(?<=\]\(|^\[[^\]]+\]: )[^\s)]+/g) ?? [];
    return targets.filter((target) => {
      if (/^[a-z]+:/.test(target)) return false;
      const [file, anchor] = target.split("#").map(decodeURIComponent);
      const path = file === "" ? page : resolve(dirname(page), file);
      return !existsSync(path) || (anchor !== undefined && path.endsWith(".md") && !anchors(path).has(anchor));
    }).map((target) => `${line}: ${target}`);
  });
}

Deno.test("every relative link and anchor in the manual resolves", () => {
  assert.deepEqual(pages().flatMap((page) => brokenLinks(ROOT + page).map((link) => `${page}:${link}`)), []);
});

Deno.test("a missing file or heading is a broken link, and code holds no links or headings", () => {
  using folder = scratch();
  folder.write("b.md", "# HLO's `send`\n## Twice\n## Twice\n```sh\n# comment\n[a](gone.md)\n```\n");
  const page = folder.write(
    "a.md",
    "# Top\n[a](#top) [a](b.md#hlos-send) [a](b.md#twice-1) [a](https://example.test) `[a](gone.md)`\n" +
      "[a](gone.md) [a](#gone) [a](b.md#comment)\n[a]: lost.md\n",
  );
  assert.deepEqual(brokenLinks(page), ["3: gone.md", "3: #gone", "3: b.md#comment", "4: lost.md"]);
  assert.deepEqual(brokenLinks(folder.path("b.md")), []);
});
