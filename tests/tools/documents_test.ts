import assert from "node:assert/strict";
import * as fc from "fast-check";
import { embedDocument, MAX_DOCUMENT_BYTES } from "../../core/tools/documents/embed.ts";
import { extractDocuments } from "../../core/tools/documents/extract.ts";
import { parse } from "../../mod.ts";
import { binary } from "../codec/samples.ts";
import { message } from "./samples.ts";

const PDF = binary(`%PDF-1.4\n${"\xff\xfe\x00 stream ".repeat(20)}\n%%EOF\n`);
const PNG = binary("\x89PNG\r\n\x1a\nrest");
const BASE64 = PDF.toBase64();
const lines = BASE64.match(/.{1,76}/g)!;
const ed = (data: string, subtype = "PDF", id = "DOC|") => `OBX|1|ED|${id}|^AP^${subtype}^Base64^${data}`;
const found = (...segments: string[]) =>
  extractDocuments(message("ORU^R01", "2.5.1", ...segments)).map(({ extension, bytes }) => [extension, bytes]);

Deno.test("a PDF comes out whole, however its base64 was laid out", () => {
  const layouts = {
    "one value": [ed(BASE64)],
    ...Object.fromEntries(["\\X0D\\\\X0A\\", "\\.br\\", "~", "\n", " "].map((end) => [end, [ed(lines.join(end))]])),
    "ADD": [ed(lines.join("\rADD|"))],
    "an OBX a line": lines.map((line, at) => ed(line, "PDF", `DOC|${at + 1}`)),
    "a header on the first OBX only": [ed(lines[0]), ...lines.slice(1).map((line) => `OBX|2|ED|DOC||${line}`)],
    "empty headers": [ed(lines[0]), ...lines.slice(1).map((line) => `OBX|2|ED|DOC||^^^^${line}`)],
    "pieces that were encoded apart": [ed(PDF.slice(0, 100).toBase64()), "NTE|1", ed(PDF.slice(100).toBase64())],
    "a short first piece": [ed(BASE64.slice(0, 4)), ed(BASE64.slice(4))],
    "text results": [...lines.map((line) => `OBX|1|TX|DOC||${line}`), "OBX|2|TX|STATUS||Final"],
    "a missing component": [`OBX|1|ED|DOC||^application/pdf^BASE64^${BASE64}`],
    "no padding, for URLs": [ed(PDF.toBase64({ alphabet: "base64url", omitPadding: true }))],
    "hex": [`OBX|1|ED|DOC||^AP^PDF^Hex^${PDF.toHex()}`],
    "a Z segment": [`ZDC|1|^AP^PDF^Base64^${BASE64}`],
    "a wrong label": [ed(BASE64, "../../x.exe"), "OBX|2|NM|DOC||1234"],
  };
  for (const [name, segments] of Object.entries(layouts)) assert.deepEqual(found(...segments), [["pdf", PDF]], name);
});

Deno.test("a picture inside a PDF, or the root of an XML document, starts no new document", () => {
  const pieces = [binary("%PDF-1.4\n"), PNG, binary("\n%%EOF")];
  assert.deepEqual(found(...pieces.map((piece) => ed(piece.toBase64()))), [[
    "pdf",
    Uint8Array.from(pieces.flatMap((piece) => [...piece])),
  ]]);
  assert.deepEqual(found("OBX|1|ED|A||^TEXT^XML^A^<?xml?>~<ClinicalDocument/>"), [[
    "xml",
    binary("<?xml?>\n<ClinicalDocument/>"),
  ]]);
});

Deno.test("documents that follow each other stay apart", () => {
  const hello = binary("hello!");
  assert.deepEqual(found(ed(BASE64), ed(BASE64)), [["pdf", PDF], ["pdf", PDF]]);
  assert.deepEqual(found(ed(BASE64), ed(PNG.toBase64())), [["pdf", PDF], ["png", PNG]]);
  assert.deepEqual(found(`${ed(BASE64)}~^IM^PNG^Base64^${PNG.toBase64()}`), [["pdf", PDF], ["png", PNG]]);
  assert.deepEqual(found(ed(BASE64, "Octet-stream"), ed("aGVsbG8h", "Octet-stream", "OTHER|")), [["pdf", PDF], [
    "bin",
    hello,
  ]]);
  assert.deepEqual(found(ed("aGVsbG8h", "txt", "A|1"), ed("aGVsbG8h", "txt", "A|2")), [["txt", hello], ["txt", hello]]);
  assert.deepEqual(found(ed("aGVsbG8h", "sh"), "OBR|2", ed("aGVsbG8h", "sh")), [["bin", hello], ["bin", hello]]);
  assert.deepEqual(found("OBX|1|ED|A||^TEXT^^A^H&E\\.br\\x~y"), [["txt", binary("H&E\nx\ny")]]);
});

Deno.test("broken data is reported with its path, and a PDF without its end is marked", () => {
  const sample = message("ORU^R01", "2.5.1", ed("<not base64>"), ed(BASE64.slice(0, 100), "PDF", "B|"));
  const errors: string[] = [];
  const documents = extractDocuments(sample, { onBroken: ({ message }) => errors.push(message) });
  assert.deepEqual(documents.map(({ path, truncated }) => [path, truncated]), [["OBX[2]-5", true]]);
  assert.deepEqual(errors, ["cannot extract the document in OBX[1]-5: its data is not valid base64"]);
  assert.throws(() => extractDocuments(sample), /not valid base64/);
});

Deno.test("property: what is embedded is extracted, under any delimiters", async () => {
  const starts = fc.constantFrom("MSH|^~\\&|", "MSH+/=\\&+");
  await fc.assert(
    fc.property(starts, fc.uint8Array({ minLength: 1 }), fc.constantFrom("OBX-5", "ZDC-2"), (start, bytes, path) => {
      const sample = parse(start);
      embedDocument(sample, path, { bytes });
      assert.deepEqual(extractDocuments(parse(sample.toBytes())).map(({ bytes }) => bytes), [bytes]);
    }),
    { seed: 1 },
  );
});

Deno.test("embedDocument names the format, makes OBX-2 ED, and refuses what is too large", () => {
  const sample = message("ORU^R01", "2.5.1", "OBX|1|NM", "OBX|2|TX");
  embedDocument(sample, "OBX[2=TX]-5", { bytes: PNG, extension: ".pdf" });
  assert.deepEqual(sample.rawAll("OBX[*]"), ["OBX|1|NM", `OBX|2|ED|||^IM^PNG^Base64^${PNG.toBase64()}`]);
  assert.throws(() => embedDocument(sample, "OBX-5", { bytes: new Uint8Array(MAX_DOCUMENT_BYTES + 1) }), /limit/);
});
