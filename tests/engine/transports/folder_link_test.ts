import assert from "node:assert/strict";
import { existsSync, readdirSync } from "node:fs";
import { posix, win32 } from "node:path";
import * as fc from "fast-check";
import { systemClock } from "../../../core/base/clock.ts";
import { checkSettings } from "../../../core/engine/admin/check/check.ts";
import { checkConfig } from "../../../core/engine/config/config_file.ts";
import { fileNamer } from "../../../core/engine/config/file_name.ts";
import { loadSettings } from "../../../core/engine/config/load_settings.ts";
import { writeMessageFile } from "../../../core/engine/transports/folder/message_folder.ts";
import { scratch } from "../../support/cli.ts";
import { eventually } from "../../support/clock.ts";
import { testEngine } from "../../support/engine.ts";
import { batchOf, mockPeer, sample } from "../../support/wire.ts";

const names = (folder: string) => (readdirSync(folder, { recursive: true }) as string[]).sort();
const bytes = (text: string) => new TextEncoder().encode(text);

Deno.test("a folder link writes private files, and waits for no ack", async () => {
  using box = scratch();
  const links = { OUT: { folder: box.path("out"), fileName: "{{message.MSH-9.1}}/{{id}}-{{controlId}}.hl7" } };
  await using site = await testEngine({ config: { links } });
  const first = sample({ id: "../A", acks: "AL|AL" });
  await site.engine.send(first, { to: "OUT" });
  await site.engine.send(sample({ id: "B", acks: "AL|AL", type: "ORU^R01" }), { to: "OUT" });
  await assert.rejects(site.engine.send(first, { to: "OUT", sequence: "S" }), /the link OUT gives none/);
  await site.engine.send(batchOf(["C", "D"]), { to: "OUT" });
  await site.engine.start();
  await site.engine.idle();
  assert.deepEqual(await site.outcomes(), ["sent", "sent", "unsent", "sent"]);
  assert.equal(names(box.path("out")).filter((name) => name.endsWith(".hl7")).length, 3);
  assert.equal(Deno.readTextFileSync(box.path("out/ADT/00000001-___A.hl7")), first);
  const modes = ["out", "out/ORU", "out/ORU/00000002-B.hl7"].map((name) => Deno.statSync(box.path(name)).mode! & 0o777);
  assert.deepEqual(modes, [0o700, 0o700, 0o600]);
});

Deno.test("a folder whose parent is missing is a link that is down, and holds up no other", async () => {
  using box = scratch();
  await using peer = mockPeer();
  const links = { OUT: { folder: box.path("share/out") }, LAB: { host: "127.0.0.1", port: peer.port } };
  await using site = await testEngine({ config: { links } });
  for (const id of ["A", "B"]) for (const to of ["OUT", "LAB"]) await site.engine.send(sample({ id }), { to });
  await site.engine.start();
  await eventually(() => peer.frames.length === 2 && site.told("link-down").length === 1);
  assert.match(site.told("link-down")[0].reason, /share\/out: neither it nor its parent exists/);
  assert.ok(!existsSync(box.path("share")));
  Deno.mkdirSync(box.path("share"));
  site.clock.advance(60_000);
  await site.engine.idle();
  assert.deepEqual(names(box.path("share/out")), ["00000001-A.hl7", "00000003-B.hl7"]);
});

Deno.test("writeMessageFile finds its own file, overwrites no other, and clears away old drafts", async () => {
  using box = scratch();
  const [stale, fresh] = [0, 1].map(() => box.write(`.hlo-${crypto.randomUUID()}.tmp`, "half"));
  Deno.utimeSync(stale, 1000, 1000);
  box.write("1.hl7", "them");
  Deno.symlinkSync("nowhere", box.path("1.2.hl7"));
  const write = () => writeMessageFile(box.dir, ["1.hl7"], bytes("ours"));
  assert.deepEqual([await write(), await write()], [box.path("1.3.hl7"), box.path("1.3.hl7")]);
  assert.equal(Deno.readTextFileSync(box.path("1.hl7")), "them");
  // A reader takes the files that were in the way.
  for (const name of ["1.hl7", "1.2.hl7"]) Deno.removeSync(box.path(name));
  assert.equal(await write(), box.path("1.3.hl7"));
  assert.deepEqual(names(box.dir), [posix.basename(fresh), "1.3.hl7"]);
});

Deno.test("writers that choose one name in the same instant each get a file of their own", async () => {
  using box = scratch();
  const texts = Array.from({ length: 12 }, (_, at) => `store ${at}`);
  const paths = await Promise.all(texts.map((text) => writeMessageFile(box.dir, ["1.hl7"], bytes(text))));
  assert.deepEqual(paths.map((path) => Deno.readTextFileSync(path)), texts);
  assert.equal(names(box.dir).length, texts.length);
});

Deno.test("no value in a message chooses a path outside the folder, or a name that Windows forbids", () => {
  const awkward = ["", ".", "..", "../..", "/", "\\", "C:", "CON", "nul", "Aux", "COM1", "LPT9", "CO", "N", "a ", "\0"];
  const value = fc.oneof(fc.constantFrom(...awkward), fc.string({ unit: "binary", maxLength: 300, size: "max" }));
  const piece = fc.constantFrom("{{message.PID-1}}", "{{message.PID-2}}", "{{controlId}}", "/", ".", " ", "N", ".hl7");
  const pieces = fc.array(piece, { maxLength: 4 }).map((all) => all.join(""));
  let accepted = 0;
  const property = fc.property(pieces, pieces, value, value, value, (before, after, one, two, controlId) => {
    let namesOf;
    try {
      namesOf = fileNamer(`${before}{{id}}${after}`);
    } catch {
      return;
    }
    accepted++;
    const found = namesOf({ id: 7, controlId, message: { get: (path) => path === "PID-1" ? one : two } });
    assert.equal(found.length, (before + after).split("/").length);
    assert.equal(posix.resolve("/out", ...found), `/out/${found.join("/")}`);
    assert.equal(win32.resolve("D:\\out", ...found), `D:\\out\\${found.join("\\")}`);
    for (const name of found) {
      assert.doesNotMatch(name, /^$|^\.|[. ]$|[\p{Cc}<>:"/\\|?*]/u);
      assert.doesNotMatch(name.split(".")[0].trimEnd(), /^(CON|PRN|AUX|NUL|COM\d|LPT\d)$/i);
      assert.ok(bytes(name).length <= 250);
    }
  });
  fc.assert(property, { seed: 1, numRuns: 5000 });
  assert.ok(accepted > 1000);
});

Deno.test("the keys of folders are checked, and their paths are relative to the file", async () => {
  using box = scratch();
  const file = box.write(
    "hlo.json",
    JSON.stringify({ links: { A: { folder: "out" } }, listeners: [{ folder: "in" }] }),
  );
  const { links, listeners } = await loadSettings(file);
  assert.deepEqual([links.get("A")!.folder, listeners[0].folder], [box.path("out"), box.path("in")]);
  const link = (keys: object) => ({ links: { A: { folder: "out", ...keys } } });
  const listener = (keys: object) => ({ listeners: [{ folder: "in", ...keys }] });
  const bad: [object, RegExp][] = [
    [link({ host: "lab" }), /links.A.host cannot stand with folder: a folder has no connection/],
    [link({ onRefusal: "hold" }), /onRefusal cannot stand with folder: a folder has no acknowledgments/],
    [{ links: { A: { host: "lab", fileName: "{{id}}" } } }, /fileName works only with folder/],
    [link({ fileName: "{{controlId}}.hl7" }), /links.A.fileName must hold \{\{id\}\}/],
    [link({ fileName: "../{{id}}" }), /inside the folder/],
    [link({ fileName: "/tmp/{{id}}" }), /inside the folder/],
    [link({ fileName: "a\\{{id}}" }), /write \/ between folders/],
    [link({ fileName: "{{id}}:1" }), /Windows forbids/],
    [link({ fileName: "nul/{{id}}" }), /device/],
    [link({ fileName: "{{id}}{{now}}" }), /may have only/],
    [link({ fileName: "{{id}}{{message.PID-x}}" }), /names no one value/],
    [link({ fileName: "{{id}}{{controlId}" }), /brace/],
    [listener({ port: 2575 }), /listeners\[0\].port cannot stand with folder/],
    [listener({ replies: "r.yaml" }), /no acknowledgments/],
    [listener({ pattern: "sub/*.hl7" }), /pattern must be a file's name/],
    [listener({ settle: -1 }), /settle must be/],
    [{ listeners: [{ port: 2575, settle: 1 }] }, /settle works only with folder/],
    [{ listeners: [{ folder: "in" }, { folder: "./in/" }] }, /only one can take its files/],
  ];
  for (const [config, error] of bad) assert.throws(() => checkConfig(config), error);
});

Deno.test("check finds a folder that cannot be made: a mistake for a listener, and a warning for a link", async () => {
  using box = scratch();
  const links = { A: { folder: box.path("share/out") }, B: { folder: box.path("out") } };
  const settings = await loadSettings({ listeners: [{ folder: box.write("in", "") }], links });
  const { mistakes, warnings } = await checkSettings(settings, systemClock);
  assert.deepEqual(mistakes.map(({ path }) => path), [["listeners", 0, "folder"]]);
  assert.deepEqual(warnings.filter(({ path }) => path.includes("folder")).map(({ path }) => path[1]), ["A"]);
  assert.deepEqual(names(box.dir), ["in"]);
});
