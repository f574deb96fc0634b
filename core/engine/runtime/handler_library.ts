// Lets a handler import "hlo" and get the library of the running process, however that was installed. An import map
// could not: the bundled file has none, and has no module to map to.

const NAME = "hlo";
const URL_OF_LIBRARY = "hlo:library";

/** Imports a file under hooks that answer for the library. */
async function importHooked(url: string): Promise<Record<string, unknown>> {
  // The only import that points up. It is for users' code, and nothing of ours uses what it gives.
  const library = await import("../../../mod.ts");
  Object.defineProperty(globalThis, Symbol.for(URL_OF_LIBRARY), { value: library, configurable: true });
  const source = `export const { ${Object.keys(library)} } = globalThis[Symbol.for("${URL_OF_LIBRARY}")];`;
  const hooks = process.getBuiltinModule("node:module").registerHooks({
    resolve: (specifier, context, next) =>
      specifier === NAME ? { url: URL_OF_LIBRARY, shortCircuit: true } : next(specifier, context),
    load: (url, context, next) =>
      url === URL_OF_LIBRARY ? { format: "module", source, shortCircuit: true } : next(url, context),
  });
  try {
    return await import(url);
  } finally {
    // Under the hooks, loading one of our own packages would need the permission to read Deno's cache.
    hooks.deregister();
  }
}

/** Imports a handler's file, with hooks only if it needs them. */
export async function importWithLibrary(url: string, path: string): Promise<Record<string, unknown>> {
  if (/\b(?:from|import)\s*["']hlo["']/.test(await Deno.readTextFile(path))) return await importHooked(url);
  try {
    return await import(url);
  } catch (error) {
    // A file that the handler imports may be the one that names the library.
    if (!(error instanceof TypeError && error.message.includes(`"${NAME}"`))) throw error;
    return await importHooked(`${url}${url.includes("?") ? "&" : "?"}${NAME}`);
  }
}
