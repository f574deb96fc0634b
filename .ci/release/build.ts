// Builds what users install, in dist/: `build.ts bundle` the one file, and `build.ts archives [SYSTEM...]` an archive
// for each system. The archives need npm and tar, and the one for Windows also zip and mingw's gcc.
import { chmodSync, cpSync, mkdirSync, mkdtempSync, readdirSync, renameSync, rmSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import manifest from "../../package.json" with { type: "json" };
import { licencesOf } from "./licences.ts";

/** The npm package that holds Deno for each system. */
const SYSTEMS: Record<string, string> = {
  "linux-x64": "@deno/linux-x64-glibc",
  "linux-arm64": "@deno/linux-arm64-glibc",
  "windows-x64": "@deno/win32-x64",
  "macos-arm64": "@deno/darwin-arm64",
};
const MAIN = "cli/main.ts";
const STANDBY_THREAD = "core/engine/runtime/standby_thread.ts";
const IMPORT_OF_A_PART = /\bimport\(("[./]+[^"/]+-[A-Z0-9]{8}\.js")\)/g;

function run(command: string, args: string[], cwd?: string): string {
  try {
    const { code, stdout } = new Deno.Command(command, { args, cwd, stderr: "inherit" }).outputSync();
    if (code !== 0) throw new Error(`${command} ${args.join(" ")} ended with status ${code}`);
    return new TextDecoder().decode(stdout).trim();
  } catch (error) {
    throw error instanceof Deno.errors.NotFound ? new Error(`${command} is needed, and is not on the path`) : error;
  }
}

function bundle(...args: string[]): void {
  run(Deno.execPath(), ["bundle", "-q", "--frozen", "--lock=deno.lock", "--minify", ...args]);
}

function buildOneFile(): void {
  bundle("-o", "dist/hlo.js", MAIN);
  if (Deno.build.os !== "windows") chmodSync("dist/hlo.js", 0o755);
}

/** The folder of one of Deno's own packages. npm refuses a download that lacks the registry's checksum for it. */
function fetchDeno(name: string, work: string): string {
  const folder = mkdtempSync(join(work, "package-"));
  const wanted = `${name}@${manifest.optionalDependencies.deno}`;
  const packed = run("npm", ["pack", "--loglevel=error", "--prefer-offline", "--pack-destination", folder, wanted]);
  run("tar", ["-xzf", packed], folder);
  return join(folder, "package");
}

/** What is the same in every archive. core/base/own_code.ts knows the bundle by the name of its folder. */
function buildCommonPart(folder: string, work: string): void {
  const lib = join(folder, "lib");
  bundle("--code-splitting", "--sourcemap=external", "--outdir", lib, MAIN, STANDBY_THREAD);
  const files = readdirSync(lib, { recursive: true, encoding: "utf8" }).map((name) => join(lib, name));
  for (const path of files.filter((file) => file.endsWith(".js"))) {
    // Deno reads every file that a literal import() leads to before it starts, which more than doubles `get`'s time.
    Deno.writeTextFileSync(path, Deno.readTextFileSync(path).replace(IMPORT_OF_A_PART, "import(String($1))"));
  }
  // The source maps only serve to say which packages went in.
  const sources = files.filter((file) => file.endsWith(".map")).flatMap((path) => {
    const { sources } = JSON.parse(Deno.readTextFileSync(path)) as { sources: string[] };
    rmSync(path);
    return sources.map((source) => join(path, "..", source));
  });
  Deno.writeTextFileSync(join(folder, "LICENSES-THIRD-PARTY.txt"), licencesOf(fetchDeno("deno", work), sources));
  // Without it, a package.json in a folder above the archive could have the bundle read as CommonJS.
  Deno.writeTextFileSync(join(lib, "package.json"), '{ "type": "module" }\n');
  for (const name of ["README.md", "LICENSE", "docs"]) cpSync(name, join(folder, name), { recursive: true });
}

/** A launcher's source, with the flags of the first line of main.ts filled in. */
function launcher(name: string): string {
  const flags = /^#!.* deno run (.*?)\r?\n/.exec(Deno.readTextFileSync(MAIN))![1];
  return Deno.readTextFileSync(new URL(name, import.meta.url)).replace("@FLAGS@", flags);
}

function buildArchive(system: string, common: string, work: string): string {
  const name = `hlo-${manifest.version}-${system}`;
  const folder = join(work, name);
  const isWindows = system.startsWith("windows");
  const deno = isWindows ? "deno.exe" : "deno";
  const archive = `${name}.${isWindows ? "zip" : "tar.gz"}`;
  cpSync(common, folder, { recursive: true });
  renameSync(join(fetchDeno(SYSTEMS[system], work), deno), join(folder, deno));
  if (isWindows) {
    Deno.writeTextFileSync(join(work, "hlo.c"), launcher("launcher.c"));
    const flags = "-Os -s -Wall -Werror -ffreestanding -nostdlib -e start -Wl,--no-insert-timestamp".split(" ");
    run("x86_64-w64-mingw32-gcc", [...flags, "-o", join(name, "hlo.exe"), "hlo.c", "-lkernel32"], work);
    run("zip", ["-qrX", archive, name], work);
  } else {
    Deno.writeTextFileSync(join(folder, "hlo"), launcher("launcher.sh"));
    for (const program of ["hlo", deno]) chmodSync(join(folder, program), 0o755);
    // Root's tar restores owners and modes, and the builder's mean nothing on the server.
    run("tar", ["--owner=0", "--group=0", "--numeric-owner", "--mode=go=rX", "-czf", archive, name], work);
  }
  renameSync(join(work, archive), join("dist", archive));
  return `dist/${archive}`;
}

function buildArchives(systems: string[]): void {
  const unknown = systems.find((system) => !Object.hasOwn(SYSTEMS, system));
  if (unknown !== undefined) throw new Error(`no system "${unknown}": choose from ${Object.keys(SYSTEMS).join(", ")}`);
  mkdirSync("dist", { recursive: true });
  const work = Deno.realPathSync(mkdtempSync("dist/building-"));
  try {
    const common = join(work, "common");
    buildCommonPart(common, work);
    for (const system of new Set(systems)) console.log(buildArchive(system, common, work));
  } finally {
    rmSync(work, { recursive: true });
  }
}

try {
  Deno.chdir(fileURLToPath(new URL("../..", import.meta.url)));
  const [what, ...systems] = Deno.args;
  if (what === "bundle") buildOneFile();
  else buildArchives(systems.length > 0 ? systems : Object.keys(SYSTEMS));
} catch (error) {
  console.error(`error: ${(error as Error).message}`);
  Deno.exitCode = 1;
}
