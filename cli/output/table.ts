// Formats tables, durations, sizes and wrapped lines for people to read.
import { DAY_MS } from "../../core/codec/date_time.ts";
import { visible } from "../../core/base/visible.ts";
import { SECOND_MS } from "../../core/engine/config/settings.ts";
import { paint, print, toTerminal } from "./output.ts";

/** A cell. Numbers line up on the right. */
export type Cell = string | number;

/** How wide a line may be. A pipe has no width, so that one fact stays on one line. */
export function lineWidth(): number {
  return toTerminal() ? process.stdout.columns || 80 : Infinity;
}

/** The text, made visible and broken at spaces to fit the terminal. Further lines get the indent. */
export function wrapped(text: string, indent: number): string {
  const width = Math.max(lineWidth(), indent + 20);
  const lines = [];
  let rest = visible(text);
  while (rest.length > width) {
    const space = rest.lastIndexOf(" ", width);
    const cut = space > indent ? space : width;
    lines.push(rest.slice(0, cut));
    rest = " ".repeat(indent) + rest.slice(cut).trimStart();
  }
  return [...lines, rest].join("\n");
}

/** The heading's line, then each row's. */
export function tableLines(heading: string[], rows: Cell[][]): string[] {
  const texts = [heading, ...rows].map((row) => row.map((cell) => visible(String(cell))));
  const widths = heading.map((_, at) => texts.reduce((width, row) => Math.max(width, row[at].length), 0));
  return texts.map((row) =>
    row.map((text, at) => typeof rows[0]?.[at] === "number" ? text.padStart(widths[at]) : text.padEnd(widths[at]))
      .join("  ").trimEnd()
  );
}

/** Prints a table. A row's note, if it has one, goes on a line below it. */
export function printTable(heading: string[], rows: Cell[][], notes: (string | undefined)[] = []): void {
  const [top, ...lines] = tableLines(heading, rows);
  print(paint("bold", top));
  for (const [at, line] of lines.entries()) {
    print(line);
    if (notes[at] !== undefined) print(paint("yellow", wrapped(`  ${notes[at]}`, 2)));
  }
}

/** A length of time in its two largest units, as in "3h 05m". */
export function duration(seconds: number): string {
  const whole = Math.max(0, Math.floor(seconds));
  const days = Math.floor(whole * SECOND_MS / DAY_MS);
  const parts = [days, Math.floor(whole / 3600) % 24, Math.floor(whole / 60) % 60, whole % 60];
  const at = parts.findIndex(Boolean);
  if (whole < 60) return `${whole}s`;
  return `${parts[at]}${"dhm"[at]} ${String(parts[at + 1]).padStart(2, "0")}${"hms"[at]}`;
}

/** A size, as in "12.3 MB". */
export function byteSize(bytes: number): string {
  const power = Math.min(Math.max(Math.floor(Math.log10(bytes) / 3), 1), 4);
  return `${(bytes / 1000 ** power).toFixed(1)} ${" kMGT"[power]}B`;
}
