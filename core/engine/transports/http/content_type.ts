// The character set in a Content-Type, which HTTP names as IANA does and MSH-18 as HL7's table 0211 does.
import { ASCII, findCharset } from "../../../codec/charsets/charset.ts";

export const DEFAULT_CONTENT_TYPE = "application/hl7-v2";

const CHARSET = /\s*;\s*charset\s*=\s*"?([^\s";]*)"?/i;
const IANA_NAMES: Record<string, string> = {
  "ASCII": "US-ASCII",
  "UNICODE UTF-8": "UTF-8",
  "ISO IR87": "ISO-2022-JP",
  "ISO IR159": "ISO-2022-JP-1",
  "ISO IR14": "JIS_X0201",
  "GB 18030-2000": "GB18030",
  "KS X 1001": "EUC-KR",
  "BIG-5": "Big5",
};

/** Our name for the character set that a content type names, if we know it. */
export function charsetOf(contentType = ""): string | undefined {
  const [, name] = CHARSET.exec(contentType) ?? [];
  return name ? findCharset(name)?.name : undefined;
}

/** The content type for these bytes. It is left as it is, unless the reader needs to be told their character set. */
export function withCharset(contentType: string, bytes: Uint8Array, charset: string): string {
  const isPlain = !findCharset(charset)?.multiByte && ASCII.decode(bytes) !== undefined;
  if (isPlain || charsetOf(contentType) === charset) return contentType;
  const name = IANA_NAMES[charset] ?? charset.replace("8859/", "ISO-8859-");
  return `${contentType.replace(CHARSET, "")}; charset=${name}`;
}
