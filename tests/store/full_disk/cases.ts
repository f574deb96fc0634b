// The tests on a full disk. full_disk_test.ts runs them in a process that has small_disk.c preloaded.
import assert from "node:assert/strict";
import { DAY_MS } from "../../../core/codec/date_time.ts";
import type { Alert } from "../../../mod.ts";
import { hlo, scratch } from "../../support/cli.ts";
import { eventually, TestClock } from "../../support/clock.ts";
import { watchedEngine } from "../../support/health.ts";
import { sample, Wire } from "../../support/wire.ts";

const MIB = 1024 * 1024;

function smallDisk() {
  const folder = scratch();
  Deno.mkdirSync(folder.path("small-disk"));
  return {
    ...folder,
    path: (name: string) => folder.path(`small-disk/${name}`),
    fill: () => assert.throws(() => folder.write("small-disk/other", new Uint8Array(12 * MIB)), /No space/),
  };
}

/** An engine whose messages are due to be purged by the machine's clock, though not by its own. */
async function engineOfLastWeek(db: string, heard: string[] = []) {
  const clock = new TestClock();
  clock.advance(Date.now() - 7 * DAY_MS - clock.now());
  const page = ({ code, text, ended }: Alert) => heard.push(`${code} ${ended}: ${text.split(": ").at(-1)}`);
  const site = await watchedEngine(db, { listeners: [{ port: 0 }], onAlert: "page" }, { clock, handlers: { page } });
  let serial = 0;
  /** Gives how many of the messages were acknowledged. */
  const pour = async (most: number) => {
    using wire = await Wire.to(site.listeners[0].port);
    let count = 0;
    const next = () => sample({ id: `M${serial++}`, body: `NTE|1||${"x".repeat(20_000)}\r` });
    while (count < most && await wire.ask(next()).catch(() => undefined)) count++;
    return count;
  };
  return { ...site, pour };
}

async function statusAndPurge(db: string, stored: number) {
  const status = await hlo(["status", "--db", db]);
  assert.equal(status.code, 1, status.stderr);
  assert.match(status.stdout, /^problems +the store's disk is full/m);
  assert.doesNotMatch(status.stdout, /no engine/);
  const purge = await hlo(["purge", "--yes", "--db", db]);
  assert.match(purge.stdout + purge.stderr, new RegExp(`^purged ${stored} messages`));
}

Deno.test("on a disk that the engine has filled, status and onAlert name it, and purge works", async () => {
  using disk = smallDisk();
  const heard: string[] = [];
  await using site = await engineOfLastWeek(disk.path("hlo.db"), heard);
  const stored = await site.pour(Infinity);
  await eventually(() => heard.length > 0);
  await statusAndPurge(disk.path("hlo.db"), stored);
  assert.equal(await site.pour(10), 10);
  await eventually(() => heard.length > 1);
  assert.deepEqual(heard, ["store-failed false: its disk is full", "store-failed true: its disk is full"]);
});

Deno.test("on a disk that something else has filled, with no engine running, the same", async () => {
  using disk = smallDisk();
  {
    await using site = await engineOfLastWeek(disk.path("hlo.db"));
    assert.equal(await site.pour(100), 100);
  }
  disk.fill();
  await statusAndPurge(disk.path("hlo.db"), 100);
});
