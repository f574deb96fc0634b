// Makes text safe to print, by spelling out the control characters, line separators and direction marks that a terminal
// would otherwise obey.

// deno-lint-ignore no-control-regex
const UNSAFE = /[\0-\x1f\x7f-\x9f\u2028\u2029\u202a-\u202e\u2066-\u2069]/g;
const ANY_UNSAFE = new RegExp(UNSAFE.source);
const NAMES: Record<string, string> = { "\t": "TAB", "\n": "LF", "\v": "VT", "\r": "CR", "\x1b": "ESC", "\x1c": "FS" };

/** The text with each control character spelled out, as in `<ESC>` or `<07>`. */
export function visible(text: string): string {
  if (!ANY_UNSAFE.test(text)) return text;
  return text.replace(UNSAFE, (c) => `<${NAMES[c] ?? c.charCodeAt(0).toString(16).toUpperCase().padStart(2, "0")}>`);
}

/** JSON in which no character can steer a terminal. */
export function visibleJson(value: unknown): string {
  const json = JSON.stringify(value);
  if (!ANY_UNSAFE.test(json)) return json;
  return json.replace(UNSAFE, (c) => `\\u${c.charCodeAt(0).toString(16).padStart(4, "0")}`);
}
