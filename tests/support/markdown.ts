// Finds the manual's pages, and splits one into headings, fenced blocks, HTML comments and lines of prose.
import { ROOT } from "./cli.ts";

export interface Block {
  kind: "heading" | "fence" | "comment" | "prose";
  /** The number of its first line. */
  line: number;
  /** What follows a fence's or a comment's opening mark on the same line. */
  info: string;
  text: string;
}

/** README.md and every page under docs/, as paths from the checkout's root. */
export function pages() {
  const under = (folder: string): string[] =>
    [...Deno.readDirSync(ROOT + folder)].flatMap(({ name, isDirectory }) =>
      isDirectory ? under(`${folder}/${name}`) : name.endsWith(".md") ? [`${folder}/${name}`] : []
    );
  return ["README.md", ...under("docs").sort()];
}

export function blocks(page: string) {
  const lines = page.split(/\r?\n/);
  const found: Block[] = [];
  for (let at = 0; at < lines.length; at++) {
    const line = at + 1;
    const upTo = (closes: (text: string) => boolean) => {
      while (!closes(lines[at])) if (++at === lines.length) throw new Error(`the block on line ${line} never ends`);
      return lines.slice(line - 1, at + 1);
    };
    const fence = /^( *)(`{3,})([^`]*)$/.exec(lines[at]);
    const heading = /^#+ (.*)/.exec(lines[at]);
    if (fence) {
      const [, indent, mark, info] = fence;
      const body = upTo((text) => at >= line && text.trim() === mark).slice(1, -1);
      const text = body.map((text) => `${text.slice(indent.length)}\n`).join("");
      found.push({ kind: "fence", line, info: info.trim(), text });
    } else if (lines[at].startsWith("<!--")) {
      const [info, ...body] = upTo((text) => text.includes("-->")).join("\n").slice(4).split("-->")[0].split("\n");
      found.push({ kind: "comment", line, info: info.trim(), text: body.join("\n") });
    } else {
      found.push({ kind: heading ? "heading" : "prose", line, info: "", text: heading?.[1] ?? lines[at] });
    }
  }
  return found;
}
