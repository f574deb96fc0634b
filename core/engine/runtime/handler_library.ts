// Lets a handler import "hlo" and get the library of the running process, however that was installed. An import map
// could not: the bundled file has none, and has no module to map to.
import type { ModuleHooks, RegisterHooksOptions } from "node:module";
import { isOwnCode } from "../../base/own_code.ts";

const NAME = "hlo";
const KEY = "hlo:library";

function registerHooks(hooks: RegisterHooksOptions): ModuleHooks {
  return process.getBuiltinModule("node:module").registerHooks(hooks);
}

let hooked: Promise<{ url: string; source: string }> | undefined;

/** Answers for the library from now on, since a handler may import it inside a function. */
async function hook(): Promise<{ url: string; source: string }> {
  // The only import that points up. It is for users' code, and nothing of ours uses what it gives.
  const library = await import("../../../mod.ts");
  Object.defineProperty(globalThis, Symbol.for(KEY), { value: library, configurable: true });
  const source = `export const { ${Object.keys(library)} } = globalThis[Symbol.for("${KEY}")];`;
  const url = `data:text/javascript,${encodeURIComponent(source)}`;
  registerHooks({
    resolve: (specifier, context, next) => specifier === NAME ? { url, shortCircuit: true } : next(specifier, context),
  });
  return { url, source };
}

async function importHooked(url: string): Promise<Record<string, unknown>> {
  const library = await (hooked ??= hook());
  // Without a `load` hook, Deno would remember that a file's import had failed. Under one, loading one of our own
  // packages would need the permission to read Deno's cache, so it does not stay.
  const reloading = registerHooks({
    load: (url, context, next) =>
      url === library.url ? { format: "module", source: library.source, shortCircuit: true } : next(url, context),
  });
  return await import(url).finally(() => reloading.deregister());
}

/** Imports a handler's file, and loads the library only if it is named. */
export async function importWithLibrary(url: string, path: string): Promise<Record<string, unknown>> {
  if (/\b(?:from|import)[\s(]*["'`]hlo["'`]/.test(await Deno.readTextFile(path))) return await importHooked(url);
  try {
    return await import(url);
  } catch (error) {
    // A file that the handler imports may be the one that names the library.
    if (!(error instanceof TypeError && error.message.includes(`"${NAME}"`))) throw error;
    return await importHooked(`${url}${url.includes("?") ? "&" : "?"}${NAME}`);
  }
}

let freshImports = 0;

/** A query for a file's URL, under which Deno has cached nothing. */
export function freshMark(): string {
  return `?afresh=${++freshImports}`;
}

/**
 * Imports a file, and its own files anew as well: they may have changed, and a module that once threw would throw for
 * ever. Imports with the same mark share their modules.
 */
export async function importAfresh(url: string, mark: string = freshMark()): Promise<Record<string, unknown>> {
  const marking = registerHooks({
    resolve(specifier, context, next) {
      const found = next(specifier, context);
      const isOwnFile = /^(\.{0,2}\/|file:)/.test(specifier) && !isOwnCode(found.url);
      const isOfThisImport = context.parentURL === url || context.parentURL?.endsWith(mark);
      return isOwnFile && isOfThisImport ? { ...found, url: found.url.split("?")[0] + mark } : found;
    },
  });
  return await importHooked(url).finally(() => marking.deregister());
}
