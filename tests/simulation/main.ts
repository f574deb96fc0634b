// The long form of the simulation. docs/contributing/simulation.md describes it.
//
//   deno task simulate [--seeds 500] [--from 1]   many runs, and then the mutations
//   deno task simulate --seed 7 [--history]       one run
//   deno task simulate --mutations [TEXT]         only the mutations, or those with this in their name
import { parseArgs } from "node:util";
import { ACTIONS } from "./actions.ts";
import { checkMutations } from "./mutations.ts";
import { describeFailure, simulate } from "./run.ts";

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: {
    seeds: { type: "string", default: "500" },
    from: { type: "string", default: "1" },
    seed: { type: "string" },
    history: { type: "boolean" },
    mutations: { type: "boolean" },
    /** Takes only these actions, and not those that the seed would choose. */
    actions: { type: "string" },
    /** Ends at the first run that breaks this invariant, and passes over the others. */
    until: { type: "string" },
  },
});
const [from, count] = values.seed ? [Number(values.seed), 1] : [Number(values.from), Number(values.seeds)];
if (!Number.isInteger(from) || !Number.isInteger(count) || count < 1) {
  throw new Error("--seed, --seeds and --from take whole numbers");
}

const only = values.actions?.split(",");
if (only?.some((name) => !Object.hasOwn(ACTIONS, name))) {
  throw new Error(`--actions takes some of ${Object.keys(ACTIONS)}`);
}

async function runSeeds() {
  const total = { runs: 0, failed: 0, messages: 0, calls: 0, actions: 0 };
  for (let seed = from; seed < from + count && !(values.until && total.failed); seed++) {
    const report = await simulate(seed, only);
    if (values.history) console.log(report.history.join("\n"));
    if (values.until) report.violations = report.violations.filter(({ invariant }) => invariant === values.until);
    if (report.violations.length > 0) {
      console.log(`${describeFailure(report)}\n`);
      total.failed++;
    }
    total.messages += report.messages;
    total.calls += report.calls;
    total.actions += report.actions.length;
    if (++total.runs % 25 === 0) console.error(`${total.runs} runs`);
  }
  console.log(Object.entries(total).map(([name, number]) => `${name}: ${number}`).join(", "));
  return total.failed === 0;
}

if (!values.mutations && !await runSeeds()) Deno.exitCode = 1;
if (!values.seed && !values.until && !only && !await checkMutations(positionals[0])) Deno.exitCode = 1;
