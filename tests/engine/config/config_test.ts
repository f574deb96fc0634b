import assert from "node:assert/strict";
import { loadSettings } from "../../../core/engine/config/load_settings.ts";
import { scratch } from "../../support/cli.ts";

Deno.test("a mistake in the configuration names its key", async () => {
  const table: [unknown, RegExp][] = [
    [{ profile: "hlo" }, /: profile must be "standard" or "vista"/],
    [{ listners: [] }, /: listners is not a setting; those here are .*listeners/],
    [{ listeners: [{ port: "5026" }] }, /listeners\[0\]\.port must be a whole number from 0 to 65535, without quotes/],
    [{ listeners: [{}] }, /listeners\[0\]\.port is missing/],
    [{ listeners: [{ port: 1, allow: ["10/8"] }] }, /listeners\[0\]\.allow\[0\] must be an IP address/],
    [{ site: { station: 600 } }, /site\.station must be text on one line, in quotes/],
    [{ links: { A: { hots: "x" } } }, /links\.A\.hots is not a setting/],
    [{ links: { A: { host: "lab:5026" } } }, /links\.A\.host must be a host name or address, with no port/],
    [{ links: { "A:1": { host: "x" } } }, /links\.A:1 must be a name/],
    [{ links: [] }, /links must be an object/],
    [{ links: { A: { host: "x", charset: "klingon" } } }, /links\.A\.charset must be a character set/],
    [
      { applications: { LAB: { messages: { "ADT_A08": {} } } } },
      /applications\.LAB\.messages\.ADT_A08 must be like ADT\^A08/,
    ],
    [{ applications: { LAB: { returnLink: "B" } } }, /applications\.LAB\.returnLink names "B", which is not in links/],
    [{ timeouts: { ack: 0 } }, /timeouts\.ack must be a number of seconds above 0/],
    [{ version: 2 }, /version must be 1/],
    [[], /it must be an object/],
  ];
  for (const [config, reason] of table) await assert.rejects(loadSettings(config as object), reason);
});

Deno.test("a configuration's paths are relative to its file, however it was saved", async () => {
  using folder = scratch();
  const text = JSON.stringify({ applications: { "LABÖ": { handler: "./lab.ts#update" } } }, null, 1).replaceAll(
    "\n",
    "\r\n",
  );
  for (
    const saved of [
      text,
      `\ufeff${text}`,
      Buffer.from(`\ufeff${text}`, "utf16le"),
      Buffer.from(`\ufeff${text}`, "utf16le").swap16(),
    ]
  ) {
    const { applications, timeouts } = await loadSettings(folder.write("hlo.json", saved));
    assert.deepEqual([applications.get("LABÖ")?.handler, timeouts.ack], [folder.path("lab.ts#update"), 20]);
  }
});

Deno.test("a configuration that cannot be read says why", async () => {
  using folder = scratch();
  const reading = (content: string | Uint8Array) => loadSettings(folder.write("hlo.json", content));
  await assert.rejects(reading('{\n"profile": "vista",\n}'), /hlo\.json:3: a key in double quotes belongs here/);
  await assert.rejects(reading(""), /it is empty/);
  await assert.rejects(reading(Buffer.from('{"site":{"station":"\xe9"}}', "latin1")), /not UTF-8/);
  await assert.rejects(reading('{"links":{"A":{"host":"a"},"A":{"host":"b"}}}'), /the key "A" stands twice/);
  await assert.rejects(loadSettings(folder.path("none.json")), /cannot read the configuration .*none\.json/);
});
