// Reads the routes of a configuration, with their tables and functions, into a set that never changes afterwards.
import { dirname } from "node:path";
import { HloError } from "../../base/errors.ts";
import { type Condition, parseCondition } from "../../codec/condition.ts";
import type { EditFunction } from "../../edit/call.ts";
import type { Edit } from "../../edit/edit.ts";
import { editTextOf } from "../../edit/load_edits.ts";
import { parseEdit } from "../../edit/parse_edit.ts";
import { everySegment, scopesOf } from "../../standard/each.ts";
import { handlerName } from "../config/handler_name.ts";
import { type Link, requireLink } from "../config/links.ts";
import type { KeyPath, Mistake } from "../config/mistakes.ts";
import { itemsOf, linksOf, listOf, type RouteConfig } from "../config/routes.ts";
import type { Settings } from "../config/settings.ts";
import type { CompiledRoute, ListenerRoutes, RouteSet } from "./route_set.ts";

export interface CompileOptions {
  /** Finds the function of a `call`, by its stored name. */
  loadFunction(name: string): Promise<EditFunction>;
  /** Is told what an edit warns of: now, as it works, or at its `finish`. */
  onWarning(warning: Mistake): void;
}

/** After a `~`, a repeated group or a second repeat. With one plain repeat, the time is at most the square of the length. */
const BACKTRACKING = /~.*(?:\)|[*+{].*)[*+{]/s;

/** Gives what `read` gives, or keeps its error as the mistake of that key. */
type Reader = <T>(path: KeyPath, read: () => T | Promise<T>) => Promise<T[]>;

async function compileRoute(
  [name, route]: [string, RouteConfig],
  settings: Settings,
  options: CompileOptions,
  at: Reader,
): Promise<CompiledRoute> {
  const folder = settings.source && dirname(settings.source.file);
  const conditions: { text: string; holds: Condition }[] = [];
  for (const [path, text] of itemsOf(name, "when", route.when)) {
    conditions.push(...await at(path, () => ({ text, holds: parseCondition(text) })));
  }
  const [each] = route.each === undefined ? [] : await at(["routes", name, "each"], () => everySegment(route.each!));
  const edits: Edit[] = [];
  let calls = false;
  for (const [index, step] of (route.edit ?? []).entries()) {
    const path = ["routes", name, "edit", index];
    const onWarning = (text: string, hint?: string): void => options.onWarning({ path, text, hint });
    const loadFunction = (written: string): Promise<EditFunction> => {
      calls = true;
      return options.loadFunction(handlerName(written, folder));
    };
    edits.push(...await at(path, () => parseEdit(editTextOf(step), { folder, onWarning, loadFunction })));
  }
  return {
    name,
    conditions,
    each: each === undefined ? undefined : {
      name: route.each!,
      scopesOf: async (message) => (await scopesOf(message, each)).map(({ scope }) => scope),
    },
    edits,
    links: linksOf(route).map((link): Link => requireLink(settings, link)),
    asks: route.ask !== undefined,
    mayHang: calls || [...listOf(route.when), ...route.edit ?? []].some((it) => BACKTRACKING.test(JSON.stringify(it))),
  };
}

/** The set must not be used if there is a mistake: a condition, edit, table or function that cannot be read. */
export async function compileRoutes(
  settings: Settings,
  options: CompileOptions,
): Promise<{ set: RouteSet; mistakes: Mistake[] }> {
  const mistakes: Mistake[] = [];
  const at: Reader = async (path, read) => {
    try {
      return [await read()];
    } catch (error) {
      if (!(error instanceof HloError)) throw error;
      mistakes.push({ path, text: `is wrong: ${error.message}`, hint: error.hint });
      return [];
    }
  };
  const set = new Map<string, ListenerRoutes>();
  for (const entry of settings.routes) {
    const route = await compileRoute(entry, settings, options, at);
    for (const listener of listOf(entry[1].from)) {
      const refusesUnmatched = settings.listeners.find(({ name }) => name === listener)?.unmatched === "refuse";
      set.set(listener, { settings, refusesUnmatched, routes: [...set.get(listener)?.routes ?? [], route] });
    }
  }
  return { set, mistakes };
}
