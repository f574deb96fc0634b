// Reads the keys of a listener or a link in a scenario. The configuration's own schema checks them, so a scenario takes
// whatever a configuration does.
import { dirname, resolve } from "node:path";
import { safeParse } from "npm:valibot@1.6.0";
import type { AnyLinkConfig, AnyListenerConfig, Config } from "../../core/engine/config/config.ts";
import { configSchema } from "../../core/engine/config/config_schema.ts";
import type { Filler } from "../../core/tools/template/values.ts";
import type { Entry, YamlFile } from "../../core/files/yaml.ts";

/** Keys to check, and where they stand. */
export interface Keys {
  file: YamlFile;
  filler: Filler;
  node: unknown;
  entries: Entry[];
  /** What they are the keys of, and its other keys, for errors. */
  what: string;
  otherKeys?: string[];
}

const TYPED: Record<string, ((text: string) => unknown) | undefined> = {
  number: (text) => /^\d*\.?\d+$/.test(text) ? +text : NaN,
  boolean: (text) => text === "true" ? true : text === "false" ? false : text,
  array: (text) => [text],
};

/** The keys that serve only queues, handlers and built headers, none of which a scenario has. */
const IDLE_KEYS = [
  "handler",
  "holdOnFailure",
  "onRefusal",
  "onRefusalByCode",
  "retries",
  "maxAttempts",
  "singleConnection",
  "acceptAckOnListener",
  "station",
  "domain",
];

async function checked(keys: Keys, wrap: (values: object) => Config): Promise<Config> {
  const { file, filler, node, entries, what, otherKeys = [] } = keys;
  const values: Record<string, unknown> = Object.create(null);
  for (const { key, keyNode, value } of entries) {
    if (IDLE_KEYS.includes(key)) {
      throw file.error(keyNode, `${key} has no use here, since a scenario has no queues and runs no code`);
    }
    values[key] = await file.at(value, () => file.plain(value, key, (text) => filler.text(text)));
  }
  const config = wrap(values);
  const schema = configSchema(dirname(resolve(file.path)));
  // YAML gave us only text. The schema says where it wants something else.
  for (const { type, input, path } of safeParse(schema, config).issues ?? []) {
    const last = path?.at(-1);
    if (last && typeof input === "string" && TYPED[type]) {
      Reflect.set(last.input as object, `${last.key}`, TYPED[type](input));
    }
  }
  const { issues, output } = safeParse(schema, config);
  if (!issues) return output as Config;
  // A misspelt key is also a missing one, and the misspelling says more.
  const { message, path = [], expected } = issues.find(({ message }) => message !== "is missing") ?? issues[0];
  const steps = path.slice(2).map(({ key }) => String(key));
  const at = entries.find(({ key }) => key === steps[0])?.keyNode ?? node;
  if (expected !== "never" || steps.length > 1) {
    throw file.error(at, `${steps.join(".") || what} ${message.replace(/, (in|without) quotes/, "")}`);
  }
  const known = [...otherKeys, ...message.replace(/.* are /, "").split(", ").filter((key) => !IDLE_KEYS.includes(key))];
  throw file.error(at, `${steps[0]} is not a key of ${what}`, `Its keys are ${known.join(", ")}.`);
}

export async function listenerOf(keys: Keys): Promise<AnyListenerConfig> {
  return (await checked(keys, (values) => ({ listeners: [{ ...values } as AnyListenerConfig] }))).listeners![0];
}

/** A link, with the keys laid over `base`. */
export async function linkConfigOf(keys: Keys, base: Partial<AnyLinkConfig>): Promise<AnyLinkConfig> {
  return (await checked(keys, (values) => ({ links: { to: { ...base, ...values } as AnyLinkConfig } }))).links!.to;
}
