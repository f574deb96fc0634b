// Runs the product with a fault put into its source, to show that a check would catch it. No source file is changed:
// an import map points Deno at altered copies.
import assert from "node:assert/strict";
import { pathToFileURL } from "node:url";
import { ROOT, scratch } from "./cli.ts";

export interface Edit {
  /** From the root of the repository. */
  file: string;
  /** It must occur exactly once. */
  find: string | RegExp;
  /** `$&` stands for what was found. */
  put: string;
}

/** The file's source with the edits made. It fails if one of them no longer fits. */
export function mutatedSource(file: string, edits: Edit[]) {
  return edits.reduce((source, { find, put }) => {
    const stale = `the mutation no longer applies: mend it to fit ${file}, which should have one ${find}`;
    assert.equal(source.split(find).length, 2, stale);
    return source.replace(find, put);
  }, Deno.readTextFileSync(ROOT + file));
}

/** `denoFlags` make `deno run` or `deno test` load the edited source. Disposal removes the copies. */
export function mutant(edits: Edit[]) {
  const sources = [...Map.groupBy(edits, ({ file }) => file)].map(([file, own]) => [file, mutatedSource(file, own)]);
  const folder = scratch();
  const { imports } = JSON.parse(Deno.readTextFileSync(`${ROOT}deno.json`));
  for (const name in imports) imports[name] = new URL(imports[name], pathToFileURL(ROOT)).href;
  for (const [at, [file, source]] of sources.entries()) {
    const original = pathToFileURL(ROOT + file);
    const moved = source.replace(
      /(from |import\()"(\.[^"]*)"/g,
      (_, lead, path) => `${lead}"${new URL(path, original)}"`,
    );
    imports[original.href] = pathToFileURL(folder.write(`mutant_${at}.ts`, moved)).href;
  }
  const map = folder.write("import_map.json", JSON.stringify({ imports }));
  return { denoFlags: ["--no-lock", `--import-map=${map}`], [Symbol.dispose]: folder[Symbol.dispose] };
}
