// Makes text safe to print, by spelling out the control characters, line separators and direction marks that a terminal
// would otherwise obey.

const UNSAFE = /[\p{Cc}\u2028\u2029\u202a-\u202e\u2066-\u2069]/gu;
const BEYOND_PRINTABLE_ASCII = /[^ -~]/;
const NAMES: Record<string, string> = { "\t": "TAB", "\n": "LF", "\v": "VT", "\r": "CR", "\x1b": "ESC", "\x1c": "FS" };

/** The text with each control character spelled out, as in `<ESC>` or `<07>`. */
export function visible(text: string): string {
  if (!BEYOND_PRINTABLE_ASCII.test(text)) return text;
  return text.replace(UNSAFE, (c) => `<${NAMES[c] ?? c.charCodeAt(0).toString(16).toUpperCase().padStart(2, "0")}>`);
}

/** JSON in which no character can steer a terminal. */
export function visibleJson(value: unknown): string {
  return JSON.stringify(value).replace(UNSAFE, (c) => `\\u${c.charCodeAt(0).toString(16).padStart(4, "0")}`);
}
