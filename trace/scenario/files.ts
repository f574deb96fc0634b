// Finds and reads the scenarios among the files and folders that were named.
import { normalize } from "node:path";
import { HloError, reasonOf } from "../../core/base/errors.ts";
import { infoOf } from "../../core/base/file_info.ts";
import { walkFolder } from "../../core/base/folder_walk.ts";
import { readYaml } from "../../core/files/yaml.ts";
import type { Scenario } from "./model.ts";
import { type ReadOptions, readScenario } from "./read.ts";

/** A file that cannot be run. */
export interface BadFile {
  file: string;
  error: HloError;
}

/** The keys by which a file of replies, a spec or a configuration is known. */
const OTHER_KEYS = ["replies", "all", "messages", "listeners", "links", "routes"];

async function read(file: string, options: ReadOptions, inFolder: boolean): Promise<(Scenario | BadFile)[]> {
  try {
    const yaml = await readYaml(file, "the scenario", options.onWarning);
    if (inFolder && !yaml.top("steps") && OTHER_KEYS.some((key) => yaml.top(key))) return [];
    return [await readScenario(yaml, options)];
  } catch (error) {
    if (!(error instanceof HloError)) throw error;
    return [{ file, error }];
  }
}

async function readFolder(folder: string, options: ReadOptions): Promise<(Scenario | BadFile)[]> {
  let files: string[];
  try {
    const skip = (name: string): boolean => name.startsWith(".") || name === "node_modules";
    files = [...walkFolder(folder, { skip })].filter((path) => /\.ya?ml$/i.test(path)).map(normalize);
  } catch (cause) {
    return [{ file: folder, error: new HloError(`cannot read the folder ${folder}: ${reasonOf(cause)}`, { cause }) }];
  }
  const found = [];
  for (const file of files) found.push(...await read(file, options, true));
  const hint = "A scenario's name ends in .yaml or .yml.";
  return found.length > 0
    ? found
    : [{ file: folder, error: new HloError(`there is no scenario in ${folder}`, { hint }) }];
}

/** Each file's scenario or first mistake. A folder stands for the scenarios below it, in order of name. */
export async function readScenarios(paths: string[], options: ReadOptions): Promise<(Scenario | BadFile)[]> {
  const found = [];
  for (const path of paths) {
    found.push(...await (infoOf(path)?.isDirectory ? readFolder(path, options) : read(path, options, false)));
  }
  return found;
}
