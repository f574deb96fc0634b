// Reading and checking a configuration. JSON, YAML and a program's object all pass the one schema.
import { dirname, resolve } from "node:path";
import { type BaseIssue, safeParse } from "npm:valibot@1.6.0";
import { HloError, reasonOf } from "../../base/errors.ts";
import { lineAt, type TextFile, textFileOf } from "../../files/text_file.ts";
import type { Config } from "./config.ts";
import { configSchema } from "./config_schema.ts";
import { crossMistakes } from "./cross_checks.ts";
import { readJsonConfig } from "./json_config.ts";
import { ConfigError, type ConfigLines, keyName, type Mistake, refuseMistakes, unreadableAt } from "./mistakes.ts";
import type { ConfigSource } from "./settings.ts";

const MOST_JSON_MIB = 16;
const MOST_YAML_MIB = 1;
const YAML_NAME = /\.ya?ml$/i;

function mistakesOf(issues: BaseIssue<unknown>[]): Mistake[] {
  const all = issues.map(({ path = [], message, expected }) => ({
    path: path.map(({ key }) => key as string | number),
    text: message,
    unknown: expected === "never",
    missing: path.at(-1)?.origin === "key" && path.at(-1)?.value === undefined,
  }));
  // A misspelt key is also a missing one, and the misspelling says more.
  const misspelt = new Set(all.filter(({ unknown }) => unknown).map(({ path }) => keyName(path.slice(0, -1))));
  return all.filter(({ path, missing, unknown }) => unknown || !missing || !misspelt.has(keyName(path.slice(0, -1))));
}

/** Checks a configuration and makes its paths absolute. An error names the key, and its line in the file. */
export function checkConfig(value: unknown, file?: ConfigLines): Config {
  const result = safeParse(configSchema(file ? dirname(resolve(file.name)) : Deno.cwd()), value, {
    abortPipeEarly: true,
  });
  if (!result.success) throw new ConfigError(file, mistakesOf(result.issues));
  refuseMistakes(file, crossMistakes(result.output));
  return result.output;
}

/** Windows editors and shells save with a byte-order mark, or as UTF-16. A code page is not guessed at. */
function readText(name: string, mostMib: number): TextFile {
  let bytes: Uint8Array;
  try {
    if (Deno.statSync(name).size > mostMib * 2 ** 20) throw new Error(`it is larger than ${mostMib} MiB`);
    bytes = Deno.readFileSync(name);
  } catch (cause) {
    throw new HloError(`cannot read the configuration ${name}: ${reasonOf(cause)}`, { cause });
  }
  const file = textFileOf(name, bytes, () => {
    const text = new TextDecoder().decode(bytes);
    throw unreadableAt(name, lineAt(text, text.indexOf("\ufffd")), "it is not UTF-8 text; save it as UTF-8");
  });
  if (file.text.trim() === "") throw unreadableAt(name, 1, "it is empty; the least configuration is {}");
  return file;
}

async function readYamlValue(name: string): Promise<{ value: unknown } & Pick<ConfigLines, "lines">> {
  const text = readText(name, MOST_YAML_MIB);
  const yaml = (await import("./yaml_config.ts")).readYamlConfig(text);
  for (const { path } of safeParse(configSchema(dirname(resolve(name))), yaml.value).issues ?? []) {
    const last = path?.at(-1);
    if (last?.origin === "value") yaml.retype(last.input as object, last.key as string | number);
  }
  return yaml;
}

/** Reads YAML if the name ends in `.yaml` or `.yml`, and otherwise JSON. */
export async function readConfig(name: string): Promise<ConfigSource> {
  const { value, lines } = YAML_NAME.test(name)
    ? await readYamlValue(name)
    : readJsonConfig(readText(name, MOST_JSON_MIB));
  return { name, lines, file: resolve(name), config: checkConfig(value, { name, lines }) };
}
