// Faults that the checks must be able to find. Each is put into a copy of the source, and a check is run on that.
import { ROOT } from "../support/cli.ts";
import { type Edit, mutant } from "../support/mutant.ts";
import type { Violation } from "./model.ts";

// A change to the engine's timing changes every run, so a known seed may stop showing its fault.
const MOST_SEEDS = 400;

interface KnownRun {
  breaks: Violation["invariant"];
  seed: number;
  /** Narrows the actions, for a fault that few runs meet. */
  actions?: string;
}

type Mutation = { name: string; edits: Edit[] } & (KnownRun | { fails: string });

const BATCH_MEMBERS = "core/engine/rules/batch_members.ts";
const DIALER = "core/engine/transports/mllp/dialer.ts";
const RECEPTION = "core/engine/inbound/reception.ts";

export const MUTATIONS: Mutation[] = [{
  name: "a message is a duplicate whichever listener it came to",
  edits: [{ file: "core/engine/rules/duplicates.ts", find: "earlier.listener === listener", put: "true" }],
  breaks: "handled",
  seed: 2,
}, {
  name: "a claim has no token, and a queue's id is used again",
  edits: [
    { file: "core/store/leases.ts", find: "queue.token === task.token", put: "true" },
    { file: "core/store/entries.ts", find: "WHERE name = 'queues'", put: "WHERE name = 'none'" },
  ],
  breaks: "success",
  seed: 49,
  actions: "pauseInFlight",
}, {
  name: "the good members of a batch are handled again",
  edits: [{ file: BATCH_MEMBERS, find: "needsHandling(member) ? at : []", put: "at" }],
  breaks: "once",
  seed: 36,
}, {
  name: "the good members of a batch are sent again",
  edits: [{ file: BATCH_MEMBERS, find: "!isGood(members[at])", put: "true" }],
  breaks: "once",
  seed: 6,
  actions: "resend",
}, {
  name: "a member is handled again after its batch was mended",
  edits: [{
    file: "core/engine/handlers/known_copies.ts",
    find: "find(hasSucceeded)",
    put: `find((copy) => hasSucceeded(copy) && copy.record.outcome !== "handled")`,
  }],
  breaks: "once",
  seed: 11,
  actions: "reprocess,resend",
}, {
  name: "a held batch goes on past the member that failed",
  edits: [{ file: "core/engine/handlers/handle_message.ts", find: "this.failure && holds", put: "false" }],
  breaks: "held",
  seed: 55,
  actions: "tendQueues",
}, {
  name: "a handler's copy has no parent",
  edits: [{ file: "core/engine/outbound/enqueue.ts", find: "parent: source.id", put: "parent: undefined" }],
  breaks: "parent",
  seed: 3,
}, {
  name: "status overlooks errors in a row",
  edits: [{ file: "core/store/commit/feed_tallies.ts", find: "feed.errorRun++", put: "{}" }],
  breaks: "health",
  seed: 1,
}, {
  name: "status overlooks a queue that cannot move",
  edits: [{ file: "core/engine/admin/status.ts", find: "[stuckQueue(queue, reason)]", put: "[]" }],
  breaks: "health",
  seed: 3,
}, {
  name: "SQLite does not sync",
  edits: [{ file: "core/store/sqlite.ts", find: "synchronous = FULL", put: "synchronous = OFF" }],
  fails: "tests/store/durability_test.ts",
}, {
  name: "an answer that is ready leaves out of turn",
  edits: [{ file: "core/engine/inbound/owed_answers.ts", find: "this.isEmpty ? answer()", put: "true ? answer()" }],
  fails: "tests/engine/inbound/answer_order_test.ts",
}, {
  name: "answers leave as their handlers end",
  edits: [{ file: "core/engine/inbound/owed_answers.ts", find: "this.#last.then(answer)", put: "answer()" }],
  fails: "tests/engine/inbound/answer_order_test.ts",
}, {
  name: "an application ack is credited from any facility",
  edits: [{ file: "core/engine/rules/ack_matching.ts", find: "return sameFacility &&", put: "return" }],
  fails: "tests/engine/rules/ack_source_test.ts",
}, {
  name: "a duplicate is judged by its checksum alone",
  edits: [{ file: "core/engine/inbound/intake.ts", find: "isSameContent(stored, bytes, isBatch)", put: "true" }],
  fails: "tests/engine/rules/checksum_test.ts",
}, {
  name: "a message that is still queued can be reprocessed",
  edits: [{ file: "core/engine/admin/reprocess.ts", find: "if (queued) throw stillQueued(id);", put: "" }],
  fails: "tests/engine/admin/reprocess_queued_test.ts",
}, {
  name: "MLLP release 2 sends its commit block before the commit",
  edits: [
    { file: RECEPTION, find: "source.confirm({ taken: true, bytes, message, record })", put: "undefined" },
    { file: RECEPTION, find: "const receipt =", put: "await source.confirm({ taken: true, bytes, message }); $&" },
  ],
  fails: "tests/engine/inbound/commit_block_test.ts",
}, {
  name: "a dialling listener ignores allow",
  edits: [{ file: DIALER, find: "this.#sessions.screen(transport.remote)", put: "undefined" }],
  fails: "tests/engine/inbound/dialer_test.ts",
}, {
  name: "a woken dialer never gives way",
  edits: [{ file: DIALER, find: "id < heartbeat.id", put: "false" }],
  fails: "tests/engine/inbound/dialer_test.ts",
}, {
  name: "a second copy is sent without checking the lease",
  edits: [{ file: "core/engine/outbound/send_queue.ts", find: "await store.leases.holds(task)", put: "true" }],
  fails: "tests/engine/outbound/lost_lease_test.ts",
}, {
  name: "--follow ignores unsettled ids",
  edits: [{ file: "core/engine/admin/follow.ts", find: "!newest.settled", put: "false" }],
  fails: "tests/store/follow_test.ts",
}, {
  name: "the standby thread keeps a hung process alive for ever",
  edits: [{ file: "core/engine/runtime/standby_thread.ts", find: "silentMs < patienceMs", put: "true" }],
  fails: "tests/engine/handlers/hung_process_test.ts",
}];

async function deno(args: string[]) {
  const { stdout } = await new Deno.Command(Deno.execPath(), { args, cwd: ROOT, env: { NO_COLOR: "1" } }).output();
  return new TextDecoder().decode(stdout);
}

/** The first seed, from the known one on, that breaks the invariant with the fault and not without it. */
async function findSeed(denoFlags: string[], { breaks, seed: from, actions }: KnownRun) {
  const firstFailure = async (flags: string[], first: number, count: number) => {
    const range = [
      "--from",
      `${first}`,
      "--seeds",
      `${count}`,
      "--until",
      breaks,
      ...actions ? ["--actions", actions] : [],
    ];
    return /^seed (\d+) .*/m.exec(await deno(["run", "-qA", ...flags, "tests/simulation/main.ts", ...range]));
  };
  for (let next = from, found; next < from + MOST_SEEDS; next = Number(found[1]) + 1) {
    found = await firstFailure(denoFlags, next, from + MOST_SEEDS - next);
    if (!found) break;
    if (!await firstFailure([], Number(found[1]), 1)) return found[0];
  }
}

/** What caught the fault, if anything did. */
async function catcherOf(mutation: Mutation) {
  using copy = mutant(mutation.edits);
  if ("breaks" in mutation) return await findSeed(copy.denoFlags, mutation);
  const output = await deno(["test", "-A", "--no-check", ...copy.denoFlags, mutation.fails]);
  // A copy that does not even load fails too, but not in an assertion.
  if (output.includes("AssertionError")) return `${mutation.fails} fails`;
}

/** Says whether every mutation whose name holds the text is caught. */
export async function checkMutations(text = "") {
  let allCaught = true;
  for (const mutation of MUTATIONS.filter(({ name }) => name.includes(text))) {
    const catcher = await catcherOf(mutation);
    console.log(`${catcher ? "caught" : "NOT CAUGHT"}: ${mutation.name}${catcher ? `\n  ${catcher}` : ""}`);
    allCaught &&= catcher !== undefined;
  }
  return allCaught;
}
