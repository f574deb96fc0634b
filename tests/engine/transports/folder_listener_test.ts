import assert from "node:assert/strict";
import { existsSync, readdirSync } from "node:fs";
import { gzipSync } from "node:zlib";
import { systemTime } from "../../../core/base/clock.ts";
import { matchesPattern } from "../../../core/engine/config/file_pattern.ts";
import { DropFolder } from "../../../core/engine/transports/folder/drop_folder.ts";
import { endsWhole } from "../../../core/engine/transports/folder/dropped_file.ts";
import { freeName } from "../../../core/engine/transports/folder/names.ts";
import { FolderLostError } from "../../../core/store/commit/folder_steps.ts";
import type { Message } from "../../../mod.ts";
import { openStore } from "../../store/rig.ts";
import { scratch } from "../../support/cli.ts";
import { eventually } from "../../support/clock.ts";
import { testEngine } from "../../support/engine.ts";
import { hasPostgres, testPostgres } from "../../support/postgres.ts";
import { batchOf, sample } from "../../support/wire.ts";

const names = (folder: string) => readdirSync(folder).sort();
const messages = (...ids: string[]) => ids.map((id) => sample({ id })).join("");

function dropAll(box: ReturnType<typeof scratch>, files: Record<string, string | Uint8Array>) {
  Object.entries(files).forEach(([name, text], at) => Deno.utimeSync(box.write(name, text), 1000 + at, 1000 + at));
}

for (const profile of ["standard", "vista"] as const) {
  Deno.test(`a folder listener takes files oldest first, and sets aside those with an error (${profile})`, async () => {
    using box = scratch();
    const one = (id: string, body?: string) => sample({ id, body, acks: "AL|AL" });
    dropAll(box, {
      "z.hl7": (one("A") + one("B")).replaceAll("\r", "\r\n"),
      "refused.hl7": one("C") + one("") + one("D"),
      "TESTPATIENT.hl7": "words\n",
      "empty.hl7": "",
      "guess.hl7": `\v${one("GUESS", "OBX|1|NM|K||14\r")}`,
      "packed.HL7": gzipSync(one("E")),
      "again.hl7": one("A"),
      "other.txt": one("NEVER"),
      "a.hl7.part": one("NEVER"),
    });
    await using site = await testEngine({ config: { profile } });
    const handled: string[] = [];
    site.engine.register("note", (message) => void handled.push(message.header.controlId));
    await site.engine.listen({ name: "DROP", folder: box.dir, pattern: "*.hl7*", settle: 0, handler: "note" });
    await eventually(() => existsSync(box.path("done/again.hl7")));
    await site.engine.idle();
    assert.deepEqual(handled, ["A", "B", "C", "D", "E"]);
    assert.deepEqual(names(box.path("done")), ["again.hl7", "packed.HL7", "z.hl7"]);
    assert.deepEqual(names(box.path("failed")), ["TESTPATIENT.hl7", "empty.hl7", "guess.hl7", "refused.hl7"]);
    assert.deepEqual(names(box.dir), ["a.hl7.part", "done", "failed", "other.txt"]);
    const errors = await site.records({ status: "error" });
    assert.deepEqual(
      errors.map(({ listener, notes }) => `${listener} ${notes!.at(-1)!.text.split(" ").at(-1)}`),
      ["DROP refused.hl7", "DROP TESTPATIENT.hl7", "DROP empty.hl7", "DROP guess.hl7"],
    );
    assert.deepEqual(await site.records({ direction: "out" }), []);
    const told = [
      ...site.told("notice").map(({ reason }) => reason),
      ...site.told("received").map(({ error }) => error),
    ];
    assert.doesNotMatch(told.join(), /TESTPATIENT/);
  });
}

Deno.test("a folder listener waits for a held file, and stores nothing again while it cannot move one", async () => {
  using box = scratch();
  dropAll(box, { "a.hl7": batchOf(["A", "B"]), "b.hl7": messages("C") });
  const lock = Deno.openSync(box.path("a.hl7"), { write: true });
  lock.lockSync(true);
  await using site = await testEngine({ config: { timeouts: { rest: 0.01 } } });
  await site.engine.listen({ folder: box.dir, settle: 0, duplicates: "off" });
  const store = await openStore(site.db);
  await eventually(async () => (await store.nodes.list())[0].problems![0]?.code === "folder-stuck");
  await store.close();
  assert.deepEqual(await site.states(), []);
  Deno.removeSync(box.path("done"));
  box.write("done", "a file in the way");
  Deno.utimeSync(box.path("done"), 9000, 9000);
  lock.close();
  await eventually(() => site.told("notice").some(({ reason }) => reason.includes("in a folder's place")));
  Deno.removeSync(box.path("done"));
  await eventually(() => existsSync(box.path("done/b.hl7")));
  assert.deepEqual(await site.states(), ["A success", "B success", "C success"]);
  // The same file, put back, is a new one.
  Deno.renameSync(box.path("done/b.hl7"), box.path("b.hl7"));
  await eventually(async () => (await site.states()).length === 4);
});

Deno.test("DropFolder waits longer for a file that ends inside a value, and warns once", async () => {
  using box = scratch();
  let ms = 0;
  const warned: string[] = [];
  const time = { ...systemTime, elapsed: () => ms };
  const files = new DropFolder({ folder: box.dir, onUnended: (name) => warned.push(name) }, time);
  const at = async (seconds: number) => (ms = seconds * 1000, (await files.next())?.name);
  box.write("a.hl7", sample({ body: "OBX|1|NM|NA||14" }));
  assert.deepEqual([await at(0), await at(3), await at(19), warned], [undefined, undefined, undefined, ["a.hl7"]]);
  box.write("a.hl7", sample({ body: "OBX|1|NM|NA||145\r" }));
  assert.deepEqual([await at(21), await at(22), await at(23)], [undefined, undefined, "a.hl7"]);
  const file = (await files.next())!;
  box.write("a.hl7", sample({ body: "OBX|1|NM|NA||145" }));
  assert.equal(await files.move(file, "done"), undefined);
  assert.deepEqual([await at(30), await at(49), await at(50)], [undefined, undefined, "a.hl7"]);
});

Deno.test("endsWhole knows the ends of files as people save them", async () => {
  using box = scratch();
  const ends = (content: string | Uint8Array) => (box.write("a", content), endsWhole(box.dir, "a"));
  const utf16 = Buffer.from("\ufeffMSH|\r\n", "utf16le");
  for (const whole of ["MSH|\r", "MSH|\n", "\vMSH|\x1c", "MSH|\r\x1a", utf16, gzipSync("MSH|"), "\ufeff<a/>", "[{}]"]) {
    assert.ok(await ends(whole), String(whole));
  }
  for (const cut of ["", "MSH|14", "MSH|>", "MSH|14\0\0", "<a>14", `MSH|\r${"\0".repeat(600)}`]) {
    assert.ok(!await ends(cut), cut);
  }
});

Deno.test("a pattern has * and ?, and a name that is taken gets a number", async () => {
  const matched = (pattern: string) =>
    ["a.hl7", "AB.HL7", "a.hl7.bak", "axhl7"].filter((n) => matchesPattern(n, pattern));
  assert.deepEqual(["*.hl7", "?.hl7", "a*7*k"].map(matched), [["a.hl7", "AB.HL7"], ["a.hl7"], ["a.hl7.bak"]]);
  assert.ok(!matchesPattern("a".repeat(255), `${"*a".repeat(100)}b`));
  using box = scratch();
  for (const name of ["r.hl7", `${"é".repeat(125)}.hl7`]) {
    for (let copy = 0; copy < 12; copy++) {
      Deno.writeTextFileSync(await freeName(box.dir, name), "", { createNew: true });
    }
  }
  assert.ok(names(box.dir).length === 24 && existsSync(box.path("r.12.hl7")));
});

async function twoNodes(db: string) {
  using box = scratch();
  const config = { listeners: [{ name: "DROP", folder: box.dir, settle: 0, duplicates: "off" as const }] };
  const ids = Array.from({ length: 120 }, (_, at) => `M${at}`);
  await using first = await testEngine({ db, config });
  await using second = await testEngine({ db, config });
  await first.engine.start();
  dropAll(box, { "first.hl7": messages(ids[0]) });
  await eventually(() => first.told("received").length === 1);
  await second.engine.start();
  first.engine.on((event) => event.event === "received" && event.controlId === "M30" && first.engine.close());
  Deno.renameSync(box.write("long.tmp", messages(...ids.slice(1))), box.path("long.hl7"));
  await eventually(() => existsSync(box.path("done/long.hl7")));
  assert.deepEqual((await second.records()).map(({ controlId }) => controlId), ids);
  assert.equal(second.told("received")[0].controlId, "M31");

  // A node that does not hold the folder can store nothing of it.
  const store = await openStore(db);
  const step = { listener: "DROP", node: "frozen", file: "a", fingerprint: "", index: 0, isRefused: false };
  await assert.rejects(store.messages.add((changes) => changes.stepInFolder(step)), FolderLostError);
  await store.close();
}

Deno.test("one node works a folder at a time, and the next goes on inside its file", async () => {
  using home = scratch();
  await twoNodes(home.path("hlo.db"));
});

Deno.test("the same on PostgreSQL", { ignore: !hasPostgres() }, async () => {
  await using postgres = await testPostgres();
  await twoNodes(postgres.fresh());
});

Deno.test("a file goes to failed/ if no route takes one of its messages, and its listener refuses those", async () => {
  using box = scratch();
  using out = scratch();
  dropAll(box, { "a.hl7": messages("A") + sample({ id: "B", type: "ORU^R01" }), "b.hl7": messages("C") });
  await using site = await testEngine({
    config: {
      listeners: [{ name: "DROP", folder: box.dir, settle: 0, unmatched: "refuse" }],
      links: { OUT: { folder: out.dir } },
      routes: { adt: { from: "DROP", when: ["MSH-9.1=ADT"], to: "OUT" } },
    },
  });
  await site.engine.start();
  await eventually(() => existsSync(box.path("done/b.hl7")));
  await site.engine.idle();
  assert.deepEqual(names(box.path("failed")), ["a.hl7"]);
  assert.deepEqual(await site.states({ direction: "in" }), ["A success", "B error", "C success"]);
  assert.equal(names(out.dir).length, 2);
});

// Other systems have no such names.
Deno.test(
  "DropFolder reports a name that is not UTF-8, after the others",
  { ignore: Deno.build.os !== "linux" },
  async () => {
    using box = scratch();
    await new Deno.Command("sh", { args: ["-c", String.raw`echo > "$(printf 'M\334LLER')"`], cwd: box.dir }).output();
    box.write("a.hl7", messages("A"));
    const files = new DropFolder({ folder: box.dir, settleSeconds: 0, onUnended() {} }, systemTime);
    await files.move((await files.next())!, "done");
    await assert.rejects(files.next(), /its name is not UTF-8/);
  },
);

Deno.test("a file goes to failed/ if a handler refuses or fails on one of its messages, or holds its queue", async () => {
  for (const holdOnFailure of [false, true]) {
    using box = scratch();
    dropAll(box, { a: messages("A"), b: messages("B", "REFUSE"), c: messages("THROW", "C"), d: messages("D") });
    await using site = await testEngine();
    site.engine.register("judge", ({ header: { controlId } }, context) => {
      if (controlId === "THROW") throw new Error("no");
      if (controlId === "REFUSE") context.reply({ code: "AE" });
    });
    await site.engine.listen({ name: "DROP", folder: box.dir, settle: 0, handler: "judge", holdOnFailure });
    await eventually(() => existsSync(box.path("done/d")));
    assert.deepEqual([names(box.path("done")), names(box.path("failed"))], [["a", "d"], ["b", "c"]]);
    assert.equal((await site.states()).at(-1), holdOnFailure ? "D pending" : "D success");
  }
});

/** Stops an engine inside a file that begins with these messages, and lets a listener of this name finish it. */
async function resumed(db: string, first: string[], name: string) {
  using box = scratch();
  const ids = [...first, ...Array.from({ length: 20 }, (_, at) => `M${at}`)];
  dropAll(box, { "a.hl7": messages(...ids) });
  const handlers = { judge: (message: Message) => assert.notEqual(message.header.controlId, "THROW") };
  const listener = { folder: box.dir, settle: 0, handler: "judge", duplicates: "off" as const };
  {
    await using site = await testEngine({ db, handlers });
    site.engine.on((event) => event.event === "received" && event.controlId === "M5" && site.engine.close());
    await site.engine.listen({ ...listener, name: "DROP" });
    await eventually(() => site.told("received").length > 5);
  }
  await using site = await testEngine({ db, handlers });
  await site.engine.listen({ ...listener, name });
  const place = await eventually(() => ["done", "failed"].find((place) => existsSync(box.path(`${place}/a.hl7`))));
  assert.deepEqual((await site.records()).map(({ controlId }) => controlId), ids);
  return place;
}

Deno.test("a failure from before a restart still sends its file to failed/", async () => {
  using home = scratch();
  assert.equal(await resumed(home.path("hlo.db"), ["THROW"], "DROP"), "failed");
});

Deno.test("a listener that is renamed inside a file stores no message twice", async () => {
  using home = scratch();
  assert.equal(await resumed(home.path("hlo.db"), ["A"], "RENAMED"), "done");
});

Deno.test("the same for a renamed listener on PostgreSQL", { ignore: !hasPostgres() }, async () => {
  await using postgres = await testPostgres();
  assert.equal(await resumed(postgres.fresh(), ["A"], "RENAMED"), "done");
});

Deno.test("a batch with a wrong count goes to failed/, and the last message of one with no BTS is not taken", async () => {
  using box = scratch();
  const open = "BHS|^~\\&\r";
  dropAll(box, {
    count: `${open}${messages("A", "B")}BTS|3\r`,
    cut: `${open}${messages("C")}BTS|1\r${open}${messages("D", "CUT")}`,
    middle: `${open}${messages("CUT2")}${open}${messages("E")}BTS|1\r`,
    whole: `FHS|^~\\&\r${open}${messages("F")}BTS\rFTS|1\r`,
  });
  await using site = await testEngine();
  await site.engine.listen({ folder: box.dir, settle: 0 });
  await eventually(() => existsSync(box.path("done/whole")));
  assert.deepEqual(names(box.path("failed")), ["count", "cut", "middle"]);
  const stored = (await site.records()).map(({ controlId, error }) => controlId || /BTS-1|no BTS/.exec(error!)![0]);
  assert.deepEqual(stored, ["A", "B", "BTS-1", "C", "D", "no BTS", "no BTS", "E", "F"]);
});
