// Messages and generators that the codec's tests share.
import * as fc from "fast-check";

export const MSH = "MSH|^~\\&|A|B|C|D|20260102030405-0800||ADT^A08|1|T|2.5";

export const utf8 = (text: string) => new TextEncoder().encode(text);
/** One byte for each character. */
export const binary = (text: string) => Uint8Array.from(text, (character) => character.charCodeAt(0));
export const declaring = (charset: string) => `${MSH}||||||${charset}`;
export const sample = (name: string) =>
  Deno.readTextFileSync(new URL(`../../testdata/messages/${name}`, import.meta.url));

export const anyDelimiters = fc.shuffledSubarray([..."|^~\\&#!$%*+,-./:;<=>?@[]_`{}'()§"], {
  minLength: 5,
  maxLength: 6,
})
  .map((marks) => marks.join(""));

const PIECES = [
  ...'|^~\\&#\r\n\v\x1c\x1b\0\t ".é日😀',
  ...["\\F\\", "\\X0D\\", "\\XE9\\", "\\.br\\", "\\H\\", "\\Zx\\", '""', "MSH", "BTS", "\rPID|", "\rOBX|", "X", "1"],
];
/** Text that is rich in whatever means something to HL7. */
export const awkwardText = fc.string({
  unit: fc.oneof(fc.constantFrom(...PIECES), fc.string({ unit: "binary", maxLength: 1 })),
  maxLength: 30,
});
