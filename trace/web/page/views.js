// @ts-check
// The three views of a frame: its text with names on hover, a table of its fields, and its bytes in hex.
/** @import { Part } from "../report_data.ts" */
import { counted, element, hexOf, report, spelled } from "./elements.js";

/** @typedef {{ text: string, path?: string, name?: string, meaning?: string }} Token A value, or what lies between. */

// Past this many, the rest of a frame is shown as plain text, which a browser lays out much faster.
const MOST_TOKENS = 20_000;
const HEX_ROW = 16;
// deno-lint-ignore no-control-regex
const LINE = /([\v\x01\x02]*)([^\r\n\v\x1c\x01-\x04]*)([\x1c\x03\x04]\r?|\r?\n|\r|)/gy;

/** @template T @param {Record<string, T> | undefined} record @param {string} key */
function lookUp(record, key) {
  return record && Object.hasOwn(record, key) ? record[key] : undefined;
}

/**
 * The values of one segment, and the delimiters between them.
 * @param {string} line @param {string} marks MSH-1 and MSH-2 @param {string} names
 * @returns {Generator<Token>}
 */
function* tokensOfSegment(line, marks, names) {
  const [field, component, repetition, , subcomponent] = marks;
  const [id, ...values] = line.split(field);
  if (!/^[A-Z][A-Z0-9]{2}$/.test(id)) return yield { text: line, path: "?", name: "Not a segment" };
  const { segments, types } = report.glossary.names[names];
  const segment = lookUp(segments, id);
  const isHeader = /^(MSH|BHS|FHS)$/.test(id);
  /** @param {string} text @param {string | undefined} mark */
  const split = (text, mark) => mark ? text.split(mark) : [text];
  yield { text: id, path: id, name: segment?.name ?? (id[0] === "Z" ? "Local segment" : "Unknown segment") };
  for (const [at, value] of values.entries()) {
    const number = at + (isHeader ? 2 : 1);
    const named = segment?.fields[number - 1];
    const type = id === "OBX" && number === 5 ? values[1] : named?.[1] ?? "";
    yield { text: field };
    if (isHeader && number === 2) {
      yield { text: value, path: `${id}-2`, name: named?.[0] };
      continue;
    }
    for (const [r, repeated] of split(value, repetition).entries()) {
      if (r > 0) yield { text: repetition };
      const components = split(repeated, component);
      for (const [c, part] of components.entries()) {
        if (c > 0) yield { text: component };
        const inner = lookUp(types, type)?.[c];
        const pieces = split(part, subcomponent);
        for (const [s, text] of pieces.entries()) {
          if (s > 0) yield { text: subcomponent };
          if (text === "") continue;
          const innermost = inner && lookUp(types, inner[1])?.[s];
          const depth = pieces.length > 1 ? 3 : components.length > 1 ? 2 : 1;
          const table = innermost?.[2] ?? (s === 0 ? inner?.[2] ?? (c === 0 ? named?.[2] : 0) : 0);
          yield {
            text,
            path: [`${id}-${number}${r > 0 ? `[${r + 1}]` : ""}`, c + 1, s + 1].slice(0, depth).join("."),
            name: [named, inner, innermost].slice(0, depth).flatMap((it) => it?.[0] ?? []).join(" / "),
            meaning: lookUp(report.glossary.meanings[table ?? 0], text),
          };
        }
      }
    }
  }
}

/** Each line as its tokens, up to the limit, and the text that is left. @param {Part} part */
function linesOf({ text, names }) {
  const marks = /(?:MSH|BHS|FHS)([^\w\s]{3,5})/.exec(text)?.[1] ?? "|^~\\&";
  /** @type {Token[][]} */
  const lines = [];
  let [count, taken] = [0, 0];
  for (const [whole, start, line, end] of text.matchAll(LINE)) {
    if (whole === "") break;
    const tokens = line ? tokensOfSegment(line, marks, names).take(MOST_TOKENS).toArray() : [];
    if ((count += tokens.length + 1) > MOST_TOKENS) break;
    lines.push([{ text: start }, ...tokens, { text: end }].filter((token) => token.text));
    taken += whole.length;
  }
  return { lines, rest: text.slice(taken) };
}

/** @param {Token} token @param {string[]} marked The fields that a finding is about. */
function isMarked({ path = "" }, marked) {
  return marked.includes(path.replace(/[.[].*/, ""));
}

/** @param {Part} part @param {string[]} marked */
function textView(part, marked) {
  const { lines, rest } = linesOf(part);
  const shown = lines.map((tokens) => {
    const line = element("div.segment");
    for (const token of tokens) {
      const { text, path, name = "", meaning = "" } = token;
      const kind = !path ? (text.includes("\n") ? "odd" : "mark") : path === text ? "id" : "value";
      const span = element(isMarked(token, marked) ? "mark" : `span.${kind}`, spelled(text));
      if (path) Object.assign(span.dataset, { path, name, meaning });
      line.append(span);
    }
    return line;
  });
  return element(
    "div.wire",
    ...shown,
    rest && element("div.rest", spelled(rest).replace(/<CR>(?!<LF>)|<LF>/g, "$&\n")),
  );
}

/** @param {Part} part @param {string[]} marked */
function fieldsView(part, marked) {
  const { lines, rest } = linesOf(part);
  const rows = lines.flat().filter(({ path }) => path).map((token) => {
    const { text, path, name, meaning } = token;
    if (path === text) return element("tr.segment-name", element("th", path), element("td", name), element("td"));
    const value = element(isMarked(token, marked) ? "mark" : "span", spelled(text));
    return element(
      "tr",
      element("th", path),
      element("td.quiet", name),
      element("td", element("code", value), meaning && element("span.meaning", meaning)),
    );
  });
  const more = rest && element("p.quiet", `The text view has ${counted(rest.length, "more character")}.`);
  return element("div.fields", element("table", ...rows), more);
}

/** @param {Part} part */
function hexView({ text, bytes }) {
  const all = bytes ? Uint8Array.from(atob(bytes), (it) => it.charCodeAt(0)) : new TextEncoder().encode(text);
  const lines = [];
  for (let at = 0; at < all.length; at += HEX_ROW) {
    const row = [...all.subarray(at, at + HEX_ROW)];
    const letters = row.map((byte) => byte >= 0x20 && byte < 0x7f ? String.fromCharCode(byte) : ".").join("");
    lines.push(`${hexOf(at, 4)}  ${row.map((byte) => hexOf(byte, 2)).join(" ").padEnd(HEX_ROW * 3)} ${letters}`);
  }
  const hidden = report.privacy !== "plain" && element("p.quiet", `These are the bytes of the ${report.privacy} text.`);
  return element("div", element("pre.hex", lines.join("\n")), hidden);
}

/** @type {Record<string, (part: Part, marked: string[]) => HTMLElement>} */
export const VIEWS = { text: textView, fields: fieldsView, hex: hexView };
