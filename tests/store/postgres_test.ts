import assert from "node:assert/strict";
import { GroupCommit } from "../../core/store/commit/group_commit.ts";
import { Leases } from "../../core/store/leases.ts";
import { Messages } from "../../core/store/messages.ts";
import { sql } from "../../core/store/sql.ts";
import { hasPostgres, testPostgres } from "../support/postgres.ts";
import { ON_NODES } from "./nodes.ts";
import { OPERATIONS } from "./operations.ts";
import { bytes, draft, NOW, openStore, OUT, terms } from "./rig.ts";
import { sideBySide } from "./side_by_side.ts";

const rowsRead = sql<{ total: number }>(`
  SELECT sum(pg_stat_get_xact_tuples_returned(oid)) AS total FROM pg_class
  WHERE relnamespace = CAST(current_schema() AS regnamespace)`);

Deno.test({ name: "PostgreSQL", ignore: !hasPostgres() }, async (t) => {
  await using server = await testPostgres();
  for (const [name, test] of Object.entries(OPERATIONS)) {
    await t.step(name, async () => {
      const url = server.fresh();
      await using store = await openStore(url);
      await test(store, url);
    });
  }

  await t.step("plans that were made for an empty store read few rows of a full one", async () => {
    await using store = await openStore(server.fresh());
    const commits = new GroupCommit(store.database, { now: () => NOW, onHealth() {} });
    const [messages, leases] = [new Messages(commits), new Leases(commits)];
    const fill = (count: number) =>
      messages.add((changes) => {
        for (let digest = 0; digest < count; digest++) {
          changes.enqueue(OUT, changes.add(draft("SAME"), bytes(""), { sender: "WARD", digest }).id, "send");
        }
      });
    const probe = { controlId: "SAME", identity: { sender: "WARD", digest: -1 }, hasSameContent: () => false };
    await store.run("ANALYZE messages, contents, entries, queues, members");
    for (const count of [2, 1000]) {
      await fill(count);
      const task = await store.take(terms("a"));
      const [[before], , , , [after]] = await Promise.all([
        commits.write(() => rowsRead()),
        messages.accept({ ...probe, answers: ["SAME"] }, () => {}),
        leases.finish(task, terms("a"), () => "done"),
        leases.claim(terms("a")),
        commits.write(() => rowsRead()),
      ]);
      assert.ok(after.total > before.total && after.total < before.total + 100, `${after.total - before.total}`);
    }
  });

  await t.step("writers that run side by side lose no change, pass no lock and never deadlock", async () => {
    await sideBySide(server.fresh(), 1);
  });

  const together = { sanitizeOps: false, sanitizeResources: false, sanitizeExit: false };
  await Promise.all(
    Object.entries(ON_NODES).map(([name, test]) => t.step({ name, ...together, fn: () => test(() => server.fresh()) })),
  );
});
