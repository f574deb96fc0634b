// `hlo get`: its start-up against an empty script, and its time on large feeds against mawk.
// deno run -A tests/bench/codec_get.ts [megabytes, by default 150]
import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import { ROOT, scratch } from "../support/cli.ts";
import { fixtures, hlo, race, writeFeed } from "./commands.ts";

const SAMPLE = `${ROOT}testdata/messages/oru_r01.hl7`;
const megabytes = Number(Deno.args[0] ?? 150);
using folder = scratch();

const isInstalled = (command: string) => !spawnSync(command, ["--version"]).error;
const sample = Deno.readTextFileSync(SAMPLE);

race("start-up on one message", folder.dir, 12, {
  "an empty Deno script": [Deno.execPath(), "run", "-qA", "--no-config", folder.write("empty.ts", "")],
  "get": hlo("get", "PID-5.1", SAMPLE),
  "get --json": hlo("get", "--json", "PID-5.1", SAMPLE),
  "get --csv, with LF": hlo("get", "--csv", "PID-5.1", folder.write("lf.hl7", sample.replaceAll("\r", "\n"))),
  "get, with a title to skip": hlo("get", "PID-5.1", folder.write("titled.hl7", `Results\r${sample}`)),
  "filter": hlo("filter", "PID-8=M", SAMPLE),
  "show": hlo("show", SAMPLE),
  ...isInstalled("node") && {
    "get through the npm launcher": ["node", `${ROOT}cli/launcher.cjs`, "get", "PID-5.1", SAMPLE],
    "an empty Node script, which the launcher adds at the least": ["node", folder.write("empty.cjs", "")],
  },
});

const MESSAGES = fixtures("ADT^A01", "ORU^R01");
const accented = (text: string) => text.replace(/(\rPID(?:\|[^|]*){4}\|)/, "$1É");
const declared = (charset: string) => (text: string) => accented(text).replace("\r", `||||||${charset}\r`);
const crlf = (text: string) => `${text}\r`.replaceAll("\r", "\r\n");
const NAMES = `/^\\v?MSH/ { id = $10 } /^PID/ { split($6, name, "^"); print id "\\t" name[1] }`;
const RESULTS = `/^MSH/ { if (id) print id "\\t" all; id = $10; n = 0; all = "" } ` +
  `/^OBX/ { all = n++ ? all "~" $6 : $6 } END { print id "\\t" all }`;
const FIRST_RESULT = `/^MSH/ { if (seen++) print id[1] "\\t" value; value = n = "" } /^PID/ { split($4, id, "^") } ` +
  `/^OBX/ && !n++ { value = $6 } END { print id[1] "\\t" value }`;

interface Form {
  saved?: (text: string, at: number) => string;
  encoding?: "latin1";
  end?: string;
  paths?: string;
  script?: string;
}

const FORMS: Record<string, Form> = {
  "CR": {},
  "LF": { saved: (text) => text.replaceAll("\r", "\n"), end: "\\n" },
  "CRLF and blank lines": { saved: crlf, end: "\\n" },
  "MLLP frames": { saved: (text) => `\v${text}\x1c\r` },
  "UTF-8 in one name of 20": { saved: (text, at) => at % 20 ? text : accented(text) },
  "UTF-8 in every name": { saved: declared("UNICODE UTF-8") },
  "UTF-8 in every name, CRLF and blank lines": { saved: (text) => crlf(declared("UNICODE UTF-8")(text)), end: "\\n" },
  "Latin-1 in every name": { saved: declared("8859/1"), encoding: "latin1" },
  "Latin-1 in every name, and no MSH-18": { saved: accented, encoding: "latin1" },
  "CR, reading the first OBX-5": { paths: "PID-3.1,OBX-5", script: FIRST_RESULT },
  "CR, reading every OBX-5": { paths: "MSH-10,OBX[*]-5", script: RESULTS },
};

const large = folder.path("large.hl7");
if (!isInstalled("mawk")) console.log("get against mawk: skipped, because mawk is not installed");
else {
  for (const [name, form] of Object.entries(FORMS)) {
    const { saved = (text) => text, encoding, end = "\\r", paths = "MSH-10,PID-5.1", script = NAMES } = form;
    writeFeed(large, Buffer.from(MESSAGES.map(saved).join(""), encoding), megabytes);
    race(`${megabytes} MB with ${name}`, folder.dir, 3, {
      "mawk": ["mawk", `BEGIN { RS = "${end}"; FS = "|" } ${script}`, large],
      [`get ${paths}`]: hlo("get", paths, large),
    });
    const expected = Buffer.from(Deno.readFileSync(folder.path("0"))).toString(encoding);
    assert.ok(Deno.readTextFileSync(folder.path("1")) === expected, `${name}: the answers differ`);
  }
}
