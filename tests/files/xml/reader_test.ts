import assert from "node:assert/strict";
import { gzipSync } from "node:zlib";
import { readMessages } from "../../../mod.ts";
import { binary, utf8 } from "../../codec/samples.ts";
import { cut, read } from "../read.ts";

const HEADER = "<MSH><MSH.1>|</MSH.1><MSH.2>^~\\&amp;</MSH.2><MSH.9><MSG.1>ORU</MSG.1><MSG.2>R01</MSG.2></MSH.9></MSH>";
const MSH = "MSH|^~\\&|||||||ORU^R01\r";
const v2 = (body: string) => `<ORU_R01 xmlns="urn:hl7-org:v2xml">${HEADER}${body}</ORU_R01>`;
const note = (content: string) => v2(`<NTE><NTE.1>${content}</NTE.1></NTE>`);
const RESULT = `<?xml version="1.0" encoding="UTF-8"?>\n` + v2(`
  <ORU_R01.PATIENT>
    <PID>
      <PID.3/>
      <PID.3><CX.1>7</CX.1><CX.4><HD.2>1.2</HD.2></CX.4></PID.3>
      <PID.5><XPN.1><FN.1>Zzörn &amp; Co</FN.1></XPN.1><XPN.10><DR.1><TS.1>2030</TS.1></DR.1></XPN.10></PID.5>
      <PID.1>1</PID.1>
    </PID>
    <ZZ1/>
  </ORU_R01.PATIENT>
  <NTE>
    <NTE.3>
      Very${" "}
      <escape V="H"/>
      <escape V=".br"/>
       high
    </NTE.3>
  </NTE>`);
const TEXT = `${MSH}PID|1||~7^^^&1.2||Zzörn \\T\\ Co^^^^^^^^^2030\rZZ1\rNTE|||Very \\H\\\\.br\\ high\r`;

Deno.test("v2.xml reads alike however it is saved, and however its bytes arrive", async () => {
  const latin = RESULT.replace("UTF-8", "ISO-8859-1");
  const forms = {
    plain: utf8(RESULT),
    crlf: utf8(RESULT.replaceAll("\n", "\r\n")),
    marked: utf8(`\ufeff${latin}`),
    latin: binary(latin),
    utf16: new Uint8Array(Buffer.from(`\ufeff${RESULT.replace("UTF-8", "UTF-16")}`, "utf16le")),
    gzip: new Uint8Array(gzipSync(RESULT)),
    prefixed: utf8(RESULT.replace(/<(\/?)(?=\w)/g, "<$1v2:").replace("xmlns", "xmlns:v2")),
  };
  for (const [name, bytes] of Object.entries(forms)) {
    for (const chunks of [[bytes], cut(bytes, [1])]) {
      const { texts, broken, doubts } = await read(chunks);
      assert.deepEqual([texts, broken, doubts], [[TEXT], [], []], name);
    }
  }
});

Deno.test("messages are found in joined files, under a wrapper, and beside one that is a single value", async () => {
  assert.deepEqual((await read(`${RESULT}\n\ufeff${RESULT}`)).texts, [TEXT, TEXT]);
  const other = "MSH|^~\\&|A\r";
  const wrapped = `<s:Envelope><id>4</id><s:Body>${note("a")}\n<raw>MSH|^~\\&amp;|A</raw>\n${
    v2("")
  }</s:Body></s:Envelope>`;
  const { texts, found } = await read(wrapped);
  assert.deepEqual([texts, found.map(({ line }) => line)], [[`${MSH}NTE|a\r`, other, MSH], [1, 2, 3]]);
  assert.deepEqual((await read(`<!--\nMSH|^~\\&|OLD\n-->${note("a\ufeff")}`)).texts, [`${MSH}NTE|a\ufeff\r`]);
  assert.deepEqual((await read(`<ACK>${HEADER}${HEADER}</ACK>`)).texts, [MSH, MSH]);
});

Deno.test("a message in XML is given before the rest of the file has come", async () => {
  let sent = 0;
  function* endless() {
    yield utf8("<all>");
    for (;; sent++) yield utf8(note("x".repeat(300)));
  }
  for await (const { index } of readMessages(endless())) if (index === 3) break;
  assert.equal(sent, 2);
});

Deno.test("a value of v2.xml stays one value, and is never taken for a log, a header or a spelled line end", async () => {
  const values = [
    "a|b^c~d&e",
    "C:\\temp\\",
    "one\ntwo",
    " padded ",
    "x<CR>PID|1",
    "a\\rPID|1^M",
    "MSH|^~\\&|B",
    "&amp;",
  ];
  for (const value of values) {
    for (const written of [value.replaceAll("&", "&amp;").replaceAll("<", "&lt;"), `<![CDATA[${value}]]>`]) {
      const { found, doubts } = await read(note(written));
      assert.deepEqual([found.map(({ message }) => message.get("NTE-1")), doubts], [[value], []]);
    }
  }
  assert.deepEqual((await read(note("a\\X0D\\b&#13;"))).texts, [`${MSH}NTE|a\\X0D\\b\\X0D\\\r`]);
});

Deno.test("Mirth's form keeps its escapes and its empty parts", async () => {
  const { texts } = await read(
    "<HL7Message><MSH><MSH.1>^</MSH.1><MSH.2>~|\\&amp;</MSH.2><MSH.3><MSH.3.1>A</MSH.3.1></MSH.3><MSH.4/></MSH>" +
      "<NTE><NTE.1><NTE.1.1>a\\.br\\b\\T\\c^d</NTE.1.1><NTE.1.2><NTE.1.2.2>e</NTE.1.2.2></NTE.1.2><NTE.1.3/></NTE.1>" +
      "<NTE.1>\\H\\f</NTE.1></NTE></HL7Message>",
  );
  assert.deepEqual(texts, ["MSH^~|\\&^A^\rNTE^a\\.br\\b\\T\\c\\F\\d~&e~|\\H\\f\r"]);
});

Deno.test("what has no place in a message refuses that message alone, with the cause and without the data", async () => {
  const faults: [string, RegExp][] = [
    [v2("<PID>SECRET</PID>"), /text that is in no field/],
    [v2("<PID><PID.1>1</PID.1><name>SECRET</name></PID>"), /inside PID is not named for a field/],
    [v2(`<PID><PID.1/>${HEADER}</PID>`), /inside PID is not named for a field/],
    [note("SECRET<CE.1>a</CE.1>"), /in NTE-1, there is text beside the parts/],
    [note("<CE.1>a</CE.1><CE.1>SECRET</CE.1>"), /in NTE-1, a part comes twice/],
    [note("<A.1><B.1><C.2>SECRET</C.2></B.1></A.1>"), /a subcomponent has parts of its own/],
    [note("<CE.99999999999>a</CE.99999999999>"), /outside 1 to 9999/],
    [note("<CE.9999/>"), /larger than the limit of 5000 bytes/],
    [v2("").replace("^~\\&amp;", "SECRET"), /in MSH-2, the delimiters cannot be used/],
    ["<part><PID><PID.1>1</PID.1></PID></part>", /no MSH before them/],
  ];
  for (const [xml, cause] of faults) {
    const { texts, broken } = await read(`<all>${v2("")}${xml}${v2("")}</all>`, { maxBytes: 5000 });
    assert.deepEqual([texts, broken.length], [[MSH, MSH], 1], xml);
    assert.match(broken[0], cause);
    assert.doesNotMatch(broken[0], /SECRET/);
  }
});

Deno.test("a file that is cut off gives no part of its last message, and no entity is expanded", async () => {
  const given: string[] = [];
  await assert.rejects(async () => {
    for await (const { message } of readMessages([utf8(v2("") + note("145").slice(0, -10))])) given.push(`${message}`);
  }, /its XML is cut off/);
  assert.deepEqual(given, [MSH]);
  for (const entity of ['"inner"', 'SYSTEM "deno.json"']) {
    await assert.rejects(read(`<!DOCTYPE ORU_R01 [<!ENTITY e ${entity}>]>${note("&e;")}`), /entity .* never expanded/);
  }
});
