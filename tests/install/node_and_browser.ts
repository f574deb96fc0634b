// Uses the packed tarball as a library: in Node, under tsc, and in Chromium. tests/install/run.sh runs this file.
import assert from "node:assert/strict";
import * as fc from "fast-check";
import * as codec from "../../core/codec/mod.ts";
import { anyDelimiters, awkwardText, binary, declaring, MSH, sample } from "../codec/samples.ts";
import { ROOT, scratch } from "../support/cli.ts";
import { blocks } from "../support/markdown.ts";
import { hasChromium, openBrowser } from "../trace/web/browser.ts";
import { probe } from "./codec_probe.js";

const ZONE = "America/New_York";
Deno.env.set("TZ", ZONE);
const project = scratch();
addEventListener("unload", () => project[Symbol.dispose]());

function run(command: string, ...args: string[]) {
  const { success, stdout, stderr } = new Deno.Command(command, { args, cwd: project.dir }).outputSync();
  const [out, err] = [stdout, stderr].map((bytes) => new TextDecoder().decode(bytes));
  assert.ok(success, `${command} ${args.join(" ")}\n${out}${err}`);
  return out.trim();
}

const some = <T>(arbitrary: fc.Arbitrary<T>, numRuns: number) => fc.sample(arbitrary, { numRuns, seed: 1 });
const range = (first: number, last: number) => Array.from({ length: last - first + 1 }, (_, at) => first + at);
const named = (charset: string, name: number[]) => [
  ...binary(`${declaring(charset)}\rPID|1||7||`),
  ...name,
  ...binary("^B||19800229\rNTE|1||\\XE9\\ \\X80a4C3A9\\\r"),
];

async function* inCharsets() {
  const pages = [874, ...range(1250, 1258)].map((n) => `Windows-${n}`);
  for (
    const charset of [
      "",
      "ASCII",
      "UTF-8",
      "KOI8-R",
      "Macintosh",
      ...range(1, 16).map((n) => `8859/${n}`),
      ...pages,
    ]
  ) {
    for (const name of [range(0x80, 0xff), range(0xa0, 0xff), [0xc3, 0xa9], [0x41]]) yield named(charset, name);
  }
  const byte = fc.oneof(fc.integer({ min: 0x80, max: 0xff }), fc.integer({ min: 0x1a, max: 0xff }));
  for (const charset of ["Shift_JIS", "EUC-JP", "GB18030", "KS X 1001", "ISO IR87", "ISO IR14", "UTF-8"]) {
    for (const name of await some(fc.array(byte, { minLength: 1, maxLength: 6 }), 150)) yield named(charset, name);
  }
  // Node lacks the extensions of Big5, which lie outside these rows.
  const big5 = fc.tuple(fc.integer({ min: 0xa4, max: 0xc5 }), fc.integer({ min: 0x30, max: 0x7e }));
  for (const name of await some(fc.array(big5, { minLength: 1, maxLength: 4 }), 100)) yield named("BIG-5", name.flat());
  const shift = fc.constantFrom("\x1b$B", "\x1b$(D", "\x1b(I", "\x1b(J", "\x1b$A");
  for (const [set, text] of await some(fc.tuple(shift, fc.stringMatching(/^[!-~]{2,6}$/)), 100)) {
    yield named("ISO IR159", [...binary(`${set}${text}\x1b(B`)]);
  }
  const names = ["Müller€", "Șerban", "山田ｶﾅ", "鷗¥", "똠방각하", "許功蓋", "𠀀€", "\ud800"];
  for (const charset of ["8859/1", "8859/16", "CP1252", "SJIS", "EUC-JP", "ISO IR159", "CP949", "GB18030", "UTF-8"]) {
    for (const name of names) yield `${declaring(charset)}\rPID|1||7||${name}`;
  }
  yield `${declaring("BIG-5")}\rPID|1||7||許功蓋`;
}

const inputs = {
  messages: [
    ...["adt_a08.hl7", "oru_r01.hl7", "batch.hl7"].map(sample),
    "no message",
    [0xff, 0xfe, 0x4d, 0],
    [0xef, 0xbb, 0xbf, ...binary(MSH)],
    [MSH, ...range(1, 300).map((n) => `OBX|${n}|ST|${n}||\\X4${n % 10}\\`)].join("\n"),

    ...(await some(fc.tuple(anyDelimiters, awkwardText), 100)).map((
      [marks, text],
    ) => `MSH${marks}${marks[0]}${text}`),
    ...(await some(awkwardText, 150)).map((text) => `${MSH}\rPID|1||7||${text}\rOBX|1|TX|7||${text}`),
    ...await Array.fromAsync(inCharsets()),
  ],
  // Around the hour that the zone skips, and the one that it has twice.
  times: ["0099", "202602", "20240229", "20260229", "202603080230", "20261101013000.1234", "18800101120000", "2026-01"]
    .flatMap((time) => ["", "+0000", "-0330", "+1400"].map((offset) => time + offset)),
};
const inDeno = probe(codec, inputs);

function assertAsInDeno(results: string[]) {
  assert.equal(results.length, inDeno.length);
  results.forEach((result, at) => assert.deepEqual(JSON.parse(result), JSON.parse(inDeno[at])));
}

project.write("package.json", '{ "type": "module" }');
const tarball = run("npm", "pack", "--silent", ROOT);
// Without Deno, which only the command needs.
run("npm", "install", "--silent", "--omit=optional", `./${tarball}`, "typescript@5.9.3");

Deno.test("the probe reaches every call, and meets no error but the codec's own", () => {
  assert.deepEqual(inDeno.filter((result) => result.includes('"ours":false')).slice(0, 1), []);
  assert.doesNotMatch(inDeno[2].replace(/"badPath".*/, ""), /"thrown"/);
});

Deno.test("Node gives the results that Deno gives", () => {
  project.write("inputs.json", JSON.stringify(inputs));
  Deno.copyFileSync(`${ROOT}tests/install/codec_probe.js`, project.path("probe.js"));
  project.write(
    "main.js",
    `import { readFileSync } from "node:fs";
    import * as hlo from "hlo";
    import { probe } from "./probe.js";
    console.log(JSON.stringify(probe(hlo, JSON.parse(readFileSync("inputs.json", "utf8")))));`,
  );
  assertAsInDeno(JSON.parse(run("node", "main.js")));
});

Deno.test("the manual's example prints what its comment says, with import and with require", () => {
  const { text } = blocks(Deno.readTextFileSync(`${ROOT}docs/start.md`)).find(({ info }) => info === "js")!;
  const printed = /; \/\/ (.*)/.exec(text)![1];
  assert.equal(run("node", project.write("example.mjs", text)), printed);
  const required = text.replace(/import (.*) from "hlo"/, 'const $1 = require("hlo")');
  if (run("node", "-p", "process.features.require_module") !== "true") return console.warn("this Node is too old");
  assert.equal(run("node", project.write("example.cjs", required)), printed);
});

Deno.test("Node warns of an extension of Big5, and keeps its bytes", () => {
  const bytes = named("BIG-5", [0xb3, 0x5c, 0xa5, 0x5c, 0xbb, 0x5c, 0x87, 0x7c]);
  const script = `import { parse } from "hlo";
    const buffer = Buffer.from([${bytes}]);
    const message = parse(buffer);
    const before = [...message.toBytes()];
    const after = [...message.set("PID-1", "1").toBytes()];
    console.log(JSON.stringify([message.warnings[0].code, message.get("PID-7"), before, after]));`;
  const results = JSON.parse(run("node", "--input-type=module", "-e", script));
  assert.deepEqual(results, ["charset-mismatch", "19800229", bytes, bytes]);
});

Deno.test({ name: "Chromium gives the results that Deno gives", ignore: !hasChromium() }, async () => {
  const files: Record<string, string> = {
    "/hlo.js": project.path("node_modules/hlo/core/generated/codec.min.js"),
    "/probe.js": `${ROOT}tests/install/codec_probe.js`,
  };
  const page = '<script type="importmap">{ "imports": { "hlo": "/hlo.js" } }</script>';
  await using server = Deno.serve({ hostname: "127.0.0.1", port: 0, onListen() {} }, ({ url }) => {
    const file = files[new URL(url).pathname];
    const headers = { "content-type": file ? "text/javascript" : "text/html" };
    return new Response(file ? Deno.readFileSync(file) : page, { headers });
  });
  await using browser = await openBrowser();
  await browser.page.goto(`http://127.0.0.1:${server.addr.port}/`);
  const script = `(async () => (await import("/probe.js")).probe(await import("hlo"), ${JSON.stringify(inputs)}))()`;
  assertAsInDeno(await browser.page.evaluate(script));
});

Deno.test("tsc accepts good code and refuses bad, with no types but the language's", () => {
  project.write(
    "uses.ts",
    `import { acknowledge, DateTime, type Message, parse, ParseError } from "hlo";
    // @ts-expect-error: the engine is Deno's
    import { openEngine } from "hlo";
    const message: Message = parse("MSH|^~\\\\&|A");
    export const family: string = message.getAs("XPN", "PID-5").family;
    export const bytes: Uint8Array = acknowledge(message, { code: "AE" }).toBytes();
    export const date: Date | undefined = DateTime.parse("2026").toDate();
    export const code = (error: unknown): string => error instanceof ParseError ? error.code : "";
    // @ts-expect-error: a value is text
    export const wrong: number = message.get("PID-5");
    // @ts-expect-error: no such code
    acknowledge(message, { code: "OK" });`,
  );
  for (const [module, resolution] of [["nodenext", "nodenext"], ["esnext", "bundler"]]) {
    const flags = ["--strict", "--noEmit", "--lib", "es2022", "--module", module, "--moduleResolution", resolution];
    run("node", "node_modules/typescript/bin/tsc", ...flags, "--target", "es2022", "uses.ts");
  }
});

Deno.test("tsc accepts the handler that init writes, with no types but the language's", () => {
  run("node", "node_modules/.bin/hlo", "init", "starter");
  const flags = "--strict --noEmit --target es2022 --module esnext --moduleResolution bundler".split(" ");
  run("node", "node_modules/typescript/bin/tsc", ...flags, "starter/handler.ts");
});

Deno.test("a handler beside the installed package gets the whole library, also through a file that it imports", () => {
  project.write("hlo.json", JSON.stringify({ applications: { "*": { handler: "./handler.ts" } } }));
  project.write("handler.ts", 'export { default } from "./inner.ts";');
  project.write("inner.ts", 'import * as hlo from "hlo"; console.log(typeof hlo.validate); export default () => {};');
  assert.match(run("node", "node_modules/.bin/hlo", "check", "--config", "hlo.json"), /^function$/m);
});
