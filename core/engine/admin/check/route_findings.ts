// What is wrong with a configuration's routes, and what may be, as far as can be told without a message.
import { listOf } from "../../config/routes.ts";
import type { Settings } from "../../config/settings.ts";
import type { Mistake } from "../../config/mistakes.ts";
import { selfFeedingRoutes } from "../../routes/loops.ts";
import { firstOnlyPaths, watchConditions } from "../../routes/path_warnings.ts";
import type { Handlers } from "../../runtime/handler_loader.ts";
import type { Findings } from "./named_files.ts";

/** Loads the routes into `handlers`. */
export async function routeFindings(settings: Settings, { routes }: Handlers): Promise<Findings> {
  const warnings: Mistake[] = [];
  const onWarning = (warning: Mistake): void => void warnings.push(warning);
  const later = routes.onWarning;
  routes.onWarning = onWarning;
  const mistakes = await routes.mistakes().finally(() => routes.onWarning = later);
  if (mistakes.length > 0) return { mistakes, warnings };
  for (const [name, route] of settings.routes) {
    watchConditions(name, listOf(route.when), onWarning);
    warnings.push(...firstOnlyPaths(name, route));
  }
  return { mistakes, warnings: [...warnings, ...selfFeedingRoutes(settings)] };
}
