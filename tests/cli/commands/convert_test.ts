import assert from "node:assert/strict";
import { binary, declaring, MSH, sample } from "../../codec/samples.ts";
import { hlo, scratch } from "../../support/cli.ts";

const BATCH = sample("batch.hl7");
const MEMBERS = BATCH.slice(BATCH.indexOf("MSH"), BATCH.indexOf("BTS"));

Deno.test("convert changes line ends and keeps the envelope, and a line feed in a value ends nothing", async () => {
  const { stdout } = await hlo(["convert", "--eol", "lf"], { stdin: `${BATCH}${MSH}\rNTE|||a\nb\r` });
  assert.equal(stdout, `${BATCH.replaceAll("\r", "\n")}${MSH}\nNTE|||a\\X0A\\b\n`);
});

Deno.test("convert frames and re-encodes, and refuses what it cannot write truly", async () => {
  const stdin = ["É", "日", "a\x1cb"].map((name) => `${declaring("UNICODE UTF-8")}\nPID|${name}\n`).join("");
  const { code, bytes, stderr } = await hlo(["convert", "--frame", "--to-charset", "iso-8859-1"], { stdin });
  assert.deepEqual([code, bytes], [2, binary(`\v${declaring("8859/1")}\rPID|\xc9\r\x1c\r`)]);
  assert.match(stderr, /message 2 .*no U\+65E5[^]*message 3 .*0x1C/);
});

Deno.test("convert goes to JSON and back without loss, however the JSON is laid out", async () => {
  const stdin = binary(`${BATCH}${declaring("8859/1")}\rNTE|1||\xc9 \\H\\"}\\N\\\\.br\\|^^|\r`);
  const json = await hlo(["convert", "--to", "json"], { stdin });
  for (const layout of [json.stdout, JSON.stringify(json.json(), null, 2)]) {
    assert.deepEqual((await hlo(["convert", "--from", "json"], { stdin: layout })).bytes, stdin);
  }
  const cut = await hlo(["convert", "--from", "json"], { stdin: '\n{"segments": [["DOE"' });
  assert.equal(cut.code, 2);
  assert.match(cut.stderr, /^error: standard input, line 2: cannot read the JSON: it is malformed[^D]*$/);
});

Deno.test("convert wraps messages into a batch, and unwraps it", async () => {
  const { stdout } = await hlo(["convert", "--wrap"], { stdin: BATCH });
  assert.match(stdout, /^BHS\|\^~\\&\|{5}\d{14}[^\r]*\rMSH/);
  assert.ok(stdout.endsWith(`\r${MEMBERS}BTS|2\r`));
  assert.equal((await hlo(["convert", "--unwrap"], { stdin: stdout })).stdout, MEMBERS);
});

Deno.test("convert splits into files that stay in their folder, and overwrites none", async () => {
  using folder = scratch();
  const stdin = BATCH.replace("ALPHA-0003", "../../x");
  const split = (flag: string) => hlo(["convert", flag, "out"], { stdin, cwd: folder.dir });
  const names = (await split("--split")).stdout.trimEnd().split("\n");
  assert.deepEqual(names, ["out/000001-ALPHA-0002.hl7", "out/000002-.._.._x.hl7"]);
  assert.equal(
    names.map((name) => Deno.readTextFileSync(folder.path(name))).join(""),
    MEMBERS.replace("ALPHA-0003", "../../x"),
  );
  const again = await split("--out");
  assert.deepEqual([again.code, again.stdout], [2, ""]);
  assert.match(again.stderr, /cannot write out\/000001/);
});

Deno.test("convert --to xml writes one document of what it can, or a file for each message", async () => {
  const message = (type: string, id: string) => `MSH|^~\\&|||||||${type}|${id}|T|2.5\rPID|1\r`;
  const [first, last] = [message("ADT^A01", "A"), message("ADT^A08", "C")];
  const stdin = first + message("ZZZ^Z01", "B") + last;
  const { code, stdout, stderr } = await hlo(["convert", "--to", "xml"], { stdin });
  assert.equal(code, 2);
  assert.match(stderr, /message 2 at line 3: cannot write XML: the standard has no structure for ZZZ\^Z01/);
  assert.match(stdout, /^<\?xml .*\n<BATCH [^]*<\/BATCH>\n$/);
  assert.equal((await hlo(["convert"], { stdin: stdout })).stdout, first + last);
  using folder = scratch();
  await hlo(["convert", "--to", "xml", "--out", folder.dir], { stdin });
  assert.match(Deno.readTextFileSync(folder.path("000002-C.xml")), /^<\?xml .*\n<ADT_A01 /);
});

Deno.test("convert --wrap-file puts an addressed FHS and an FTS around one batch", async () => {
  const message = "MSH|^~\\&|LAB|NORTH^1.2^ISO|REG|STATE|2030||VXU^V04|1|T|2.5.1\r";
  const { stdout } = await hlo(["convert", "--wrap-file"], { stdin: `BHS|^~\\&\r${message}BTS|1\r${message}` });
  const lines = stdout.split("\r").map((line) => line.split("|", 6).join("|"));
  const address = "|^~\\&|LAB|NORTH^1.2^ISO|REG|STATE";
  assert.deepEqual(lines, [...["FHS", "BHS", "MSH", "MSH"].map((name) => name + address), "BTS|2", "FTS|1", ""]);
});
