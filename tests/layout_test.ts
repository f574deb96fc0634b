// Holds the layout that docs/contributing/design.md describes: imports point down only, and none forms a cycle at run time.
import assert from "node:assert/strict";
import { dirname, join } from "node:path";
import { ROOT } from "./support/cli.ts";

/** From the top down. Folders in one row may not import each other. */
const LAYERS = [
  ["cli/"],
  ["trace/"],
  ["core/engine/engine.ts", "core/engine/test_peer.ts"],
  ["core/engine/service.ts", "core/engine/environment.ts"],
  ...["queues", "admin", "transports", "inbound", "handlers", "outbound", "runtime", "routes", "rules", "config"].map((
    name,
  ) => [
    `core/engine/${name}/`,
  ]),
  ["core/edit/"],
  ["core/store/", "core/tools/"],
  ["core/net/", "core/spec/"],
  ["core/files/"],
  ["core/standard/"],
  ["core/codec/"],
  ["core/base/"],
];
const MOST_FILES_IN_A_FOLDER = 25;

function* filesUnder(folder: string): Generator<string> {
  for (const { name, isDirectory } of Deno.readDirSync(ROOT + folder)) {
    if (isDirectory) yield* filesUnder(`${folder}/${name}`);
    else if (/(?<!\.d)\.ts$/.test(name)) yield `${folder}/${name}`;
  }
}

const SOURCES = new Map(
  ["cli", "core", "trace"].flatMap((top) => [...filesUnder(top)]).map((
    file,
  ) => [file, Deno.readTextFileSync(ROOT + file)]),
);

/** `eager` imports are loaded with the file: they are neither for types alone nor calls of `import`. */
function importsOf(file: string) {
  const pattern = /^(?:import|export) (type )?(?:[^;"]*from )?"(\.[^"]+)"|\b(import\()"(\.[^"]+)"/gm;
  return [...SOURCES.get(file)!.matchAll(pattern)].map(([, type, path, call, lazyPath]) => ({
    target: join(dirname(file), path ?? lazyPath),
    eager: !type && !call,
  })).filter(({ target }) => SOURCES.has(target));
}

function placeOf(file: string) {
  const folder = LAYERS.flat().find((prefix) => file.startsWith(prefix)) ?? assert.fail(`${file} is in no layer`);
  return { folder, depth: LAYERS.findIndex((row) => row.includes(folder)) };
}

Deno.test("every import stays in its folder or points to a layer below", () => {
  const wrong = [...SOURCES.keys()].flatMap((file) =>
    importsOf(file).filter(({ target }) => {
      const [from, to] = [placeOf(file), placeOf(target)];
      return from.folder !== to.folder && to.depth <= from.depth;
    }).map(({ target }) => `${file} imports ${target}`)
  );
  assert.deepEqual(wrong, []);
  assert.ok(importsOf("core/engine/engine.ts").length > 10, "the imports are no longer found");
});

Deno.test("no imports form a cycle at run time", () => {
  const done = new Set<string>();
  const cycles: string[] = [];
  const visit = (file: string, path: string[]) => {
    if (path.includes(file)) return void cycles.push([...path.slice(path.indexOf(file)), file].join(" > "));
    if (done.has(file)) return;
    for (const { target, eager } of importsOf(file)) if (eager) visit(target, [...path, file]);
    done.add(file);
  };
  for (const file of SOURCES.keys()) visit(file, []);
  assert.deepEqual(cycles, []);
});

Deno.test("every source file opens with a comment", () => {
  assert.deepEqual([...SOURCES].filter(([, text]) => !/^(#!.*\n)?\/[/*]/.test(text)).map(([file]) => file), []);
});

Deno.test("no folder but that of the commands is too long to read as a table of contents", () => {
  const long = [...Map.groupBy(SOURCES.keys(), dirname)].filter(([, files]) => files.length > MOST_FILES_IN_A_FOLDER);
  assert.deepEqual(long.map(([folder]) => folder), ["cli/commands"]);
});

Deno.test("what a handler receives does not hang on the file reader", () => {
  const folders = ["inbound", "handlers", "rules"].map((name) => `core/engine/${name}`);
  const readers = [...SOURCES.keys()].filter((file) =>
    folders.includes(dirname(file)) && importsOf(file).some(({ target }) => target.startsWith("core/files/"))
  );
  assert.deepEqual(readers, []);
});

Deno.test("of the engine, only the MLLP transport and its hook know of an MLLP connection", () => {
  const knowing = [...SOURCES].filter(([file, text]) =>
    /^core\/engine\/(?!transports\/mllp)/.test(file) && text.includes("MllpConnection")
  );
  assert.deepEqual(knowing.map(([file]) => file), ["core/engine/runtime/hooks.ts"]);
});

Deno.test("only the profile objects tell vista from standard", () => {
  assert.deepEqual([...SOURCES].filter(([, text]) => /[!=]== "(vista|standard)"/.test(text)).map(([file]) => file), []);
});

Deno.test("only one file uses Deno's private parts", () => {
  const uses = /\b_handle\b|Deno\.internal|Deno\[|tcp_wrap|process(\.binding|, "binding")/;
  assert.deepEqual([...SOURCES].filter(([, text]) => uses.test(text)).map(([file]) => file), [
    "core/base/deno_internals.ts",
  ]);
});

Deno.test("no two files declare a Line, a Place, a Rule or a Row", () => {
  const declares = /^(export )?(type|interface|class) (Line|Place|Rule|Row)\b/m;
  const found = [...SOURCES].filter(([, text]) => declares.test(text));
  assert.deepEqual(found.map(([file]) => file), ["core/files/rows/rows.ts"]);
});
