// The `fileName` of a folder link. Only its own text can hold a slash or a dot, so no message can choose a path.
import { HloError, reasonOf } from "../../base/errors.ts";
import { type Message, parse } from "../../codec/message.ts";
import { parsePath } from "../../codec/path.ts";

export const DEFAULT_FILE_NAME = "{{id}}-{{controlId}}.hl7";

const PLACEHOLDER = /\{\{\s*([^{}]*?)\s*\}\}/g;
const OF_MESSAGE = "message.";
const ID_DIGITS = 8;
const VALUE_CHARS = 60;
const MOST_ID_DIGITS = 16;
/** File systems allow 255, and a name that is taken gets a number. */
const MOST_NAME_BYTES = 240;
const FORBIDDEN = /[\p{Cc}<>:"\\|?*{}]/u;
/** Windows takes these for devices, whatever follows a dot. */
const DEVICE = /^(con|prn|aux|nul|conin\$|conout\$|(com|lpt)[\d¹²³]) *(\.|$)/i;

/** What a file is named after. */
export interface Named {
  id: number;
  controlId: string;
  message: Pick<Message, "get">;
}

/** The names on the way from the folder to the file. */
export type FileNamer = (named: Named) => string[];

function safeValue(text: string): string {
  return text.slice(0, VALUE_CHARS).replace(/[^\w-]/g, "_");
}

/** Empty values may leave a name empty or hidden, and Windows drops a dot or a blank at its end. */
function safeName(name: string): string {
  return (DEVICE.test(name) || /^[. ]|^$/.test(name) ? `_${name}` : name).replace(/[. ]$/, "$&_");
}

function fillerOf(placeholder: string): (named: Named) => string {
  if (placeholder === "id") return ({ id }) => String(id).padStart(ID_DIGITS, "0");
  if (placeholder === "controlId") return ({ controlId }) => safeValue(controlId);
  if (!placeholder.startsWith(OF_MESSAGE)) {
    throw new HloError(`has {{${placeholder}}}, but may have only {{id}}, {{controlId}} and {{message.PATH}}`);
  }
  const path = placeholder.slice(OF_MESSAGE.length);
  try {
    if (parsePath(path).field === 0) throw new HloError("it is a whole segment");
    parse("MSH|^~\\&|").get(path);
  } catch (cause) {
    throw new HloError(`has {{${placeholder}}}, which names no one value: ${reasonOf(cause)}`, { cause });
  }
  return ({ message }) => safeValue(message.get(path));
}

function checkText(template: string): void {
  const longest = template.replace(PLACEHOLDER, (_, name) => "x".repeat(name === "id" ? MOST_ID_DIGITS : VALUE_CHARS));
  const [forbidden] = FORBIDDEN.exec(longest) ?? [];
  if (forbidden === "\\") throw new HloError("has a \\; write / between folders, on every system");
  if (forbidden === "{" || forbidden === "}") throw new HloError("has a brace that is no part of a {{placeholder}}");
  if (forbidden) throw new HloError(`has ${JSON.stringify(forbidden)}, which Windows forbids in a name`);
  for (const name of longest.split("/")) {
    if (name === "" || name === "..") throw new HloError("must lead to a file inside the folder");
    if (safeName(name) !== name) {
      throw new HloError("has a name that starts or ends with a dot or a blank, or that Windows keeps for a device");
    }
    if (Buffer.byteLength(name) > MOST_NAME_BYTES) {
      throw new HloError(`may make a name of over ${MOST_NAME_BYTES} bytes, since each value may have ${VALUE_CHARS}`);
    }
  }
}

/** Throws if the template is bad. The error's text can follow the name of the key. */
export function fileNamer(template: string = DEFAULT_FILE_NAME): FileNamer {
  const fillers = new Map(template.matchAll(PLACEHOLDER).map(([, name]) => [name, fillerOf(name)]));
  checkText(template);
  if (!fillers.has("id")) throw new HloError("must hold {{id}}, so that a message which is tried again finds its file");
  return (named) => template.replace(PLACEHOLDER, (_, name) => fillers.get(name)!(named)).split("/").map(safeName);
}
