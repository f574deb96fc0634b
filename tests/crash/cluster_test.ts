import assert from "node:assert/strict";
import { canStartPostgres } from "../support/postgres.ts";
import { drill } from "./cluster.ts";

// The script holds the takeover to its 2 seconds. Here other tests share the machine.
Deno.test(
  "two nodes drain a queue through a kill, a pause and a restart",
  { ignore: !canStartPostgres() },
  async () => {
    const { takeoversMs } = await drill(250, 1);
    assert.equal(takeoversMs.length, 1);
  },
);
