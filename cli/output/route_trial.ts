// Prints what `hlo check` found when it tried routes on messages.
import { counted } from "../../core/base/counted.ts";
import { visible } from "../../core/base/visible.ts";
import type { TrialSummary } from "../../core/engine/admin/check/route_trial.ts";
import { print } from "./output.ts";
import { printTable } from "./table.ts";

export function printTrial({ listener, messages, routes, unrouted, missed, refused, failed }: TrialSummary): void {
  print(visible(`${counted(messages, "message")} for ${listener}; nothing was sent`));
  printTable(
    ["ROUTE", "TOOK", "COPIES", "TO"],
    routes.map(({ name, taken, copies, links }) => [name, taken, copies, links.join(", ")]),
  );
  print(`no route took ${counted(unrouted, "message")}`);
  for (const { route, condition, count, first } of missed) {
    print(visible(`  ${route}: ${count} failed ${condition}, first at ${first}`));
  }
  for (const { count, reason, first } of refused) {
    print(visible(`the listener would refuse ${counted(count, "message")}, first at ${first}: ${reason}`));
  }
  if (failed > 0) print(`${counted(failed, "message")} would fail`);
}
