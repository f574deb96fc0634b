// `deno task test:quick`: runs the test files that start no process. They are found by reading them and the helpers
// that they import, and are then denied the permission, so one that starts a process in some other way fails.
import { dirname, join } from "node:path";
import { ROOT } from "./cli.ts";

// Deno lets only a program with every permission read /proc.
const NEEDS_PERMISSION = /new Deno\.Command\(|from "node:child_process"|["`]\/proc\//;
const IMPORT = /^(?:import|export) (?!type )([^;"]*)"(\.[^"]+\.ts)"/gm;
/** The helper that runs `hlo` also has these two, which nearly every test needs. */
const ONLY_FOLDERS = /^\{( (ROOT|scratch),?)+ \} from $/;

/** Whether the file, or anything under the folder that it imports, needs the permission to start a process. */
function needsPermission(file: string, folder: string, seen = new Set<string>()): boolean {
  if (seen.has(file) || !file.startsWith(folder)) return false;
  seen.add(file);
  const source = Deno.readTextFileSync(file);
  return NEEDS_PERMISSION.test(source) ||
    [...source.matchAll(IMPORT)].some(([, names, path]) =>
      !ONLY_FOLDERS.test(names) && needsPermission(join(dirname(file), path), folder, seen)
    );
}

function testsUnder(folder: string): string[] {
  return [...Deno.readDirSync(folder)].flatMap(({ name, isDirectory }) =>
    isDirectory ? testsUnder(join(folder, name)) : name.endsWith("_test.ts") ? [join(folder, name)] : []
  );
}

export function quickTests(folder: string) {
  return testsUnder(folder).filter((file) => !needsPermission(file, folder)).sort();
}

if (import.meta.main) {
  const args = [
    "test",
    "-A",
    `--lock=${ROOT}tests/deno.lock`,
    "--deny-run",
    "--no-check",
    "--parallel",
    ...quickTests(join(ROOT, "tests")),
    ...Deno.args,
  ];
  // Many of the tests spend their time waiting on a socket.
  const env = { DENO_JOBS: Deno.env.get("DENO_JOBS") ?? `${2 * navigator.hardwareConcurrency}` };
  Deno.exit((await new Deno.Command(Deno.execPath(), { args, env }).spawn().status).code);
}
