// Gathers the licences of what an archive holds, from the packages themselves.
import { readdirSync } from "node:fs";
import { join } from "node:path";

/** A package's folder in Deno's cache: npm/REGISTRY/NAME/VERSION. */
const PACKAGE = /^.*\/npm\/.+?\/\d+\.\d+\.\d+[^/]*(?=\/)/;
const LICENCE_FILE = /^(licen[cs]e|copying|notice)/i;
const README_SECTION = /^#+ *licen[cs]e\b[^]*?copyright[^]*/im;

const PREFACE =
  `hlo's own licence is in LICENSE. This file has those of Deno and of the packages that are bundled in lib/, each as its
npm package gives it: from its licence file or, if it has none, from its README.

The program deno is Deno's own build, unchanged. It contains other projects' work, such as V8, ICU, SQLite, TypeScript
and many Rust crates. Deno's npm packages carry no notices for those, so none are here. Deno's source, at
https://github.com/denoland/deno, names them.`;

function licenceOf(folder: string): string {
  const read = (file: string): string => Deno.readTextFileSync(join(folder, file)).trim();
  const { name, version } = JSON.parse(read("package.json"));
  const files = readdirSync(folder).sort();
  const readme = files.find((file) => /^readme/i.test(file));
  const text = files.filter((file) => LICENCE_FILE.test(file)).map(read).join("\n\n") ||
    (readme && README_SECTION.exec(read(readme))?.[0]);
  if (!text) throw new Error(`the package ${name} ${version} holds no licence, so it cannot be shipped`);
  return `${"=".repeat(80)}\n${name} ${version}\n\n${text}`;
}

/** The text for Deno's package, in `denoFolder`, and for every package that one of the bundle's `sources` lies in. */
export function licencesOf(denoFolder: string, sources: string[]): string {
  const packages = new Set(sources.flatMap((source) => PACKAGE.exec(source) ?? []));
  if (packages.size === 0) throw new Error("found no package among the bundle's sources");
  return `${[PREFACE, licenceOf(denoFolder), ...[...packages].map(licenceOf).sort()].join("\n\n")}\n`;
}
