// Passwords and tokens. A configuration holds only where one is kept, so printing, storing or comparing it gives nothing
// away; `reveal` is the one way to the value.
import { HloError, reasonOf } from "../../base/errors.ts";
import { textFileOf } from "../../files/text_file.ts";
import type { SecretConfig } from "./config.ts";
import type { KeyPath, Mistake } from "./mistakes.ts";
import type { Settings } from "./settings.ts";

const MOST_BYTES = 64 * 1024;

/** The values that have been read. An engine keeps them until it reads its configuration again. */
const values = new WeakMap<SecretConfig, string>();

/** A checked `{ env }` or `{ file }`. The class tells it from other keys of those names. */
export class Secret implements SecretConfig {
  declare readonly env?: string;
  declare readonly file?: string;

  constructor(place: SecretConfig) {
    Object.assign(this, place);
  }

  /** One that is put into text without `reveal` would be sent as a wrong password. */
  toString(): never {
    throw new TypeError("a secret is not text until it is revealed");
  }
}

function readFile(path: string): string {
  if (Deno.statSync(path).size > MOST_BYTES) throw new Error("it is larger than 64 KiB");
  const { text } = textFileOf(path, Deno.readFileSync(path), () => {
    throw new Error("it is not UTF-8 text");
  });
  // Editors and `echo` end a file with a line break.
  return text.trimEnd() === "" ? "" : text.replace(/(?<![\r\n])[\r\n]+$/, "");
}

function read({ env, file }: SecretConfig): string {
  try {
    const value = env === undefined ? readFile(file!) : Deno.env.get(env);
    if (!value) throw new Error(value === undefined ? "it is not set" : "it is empty");
    return value;
  } catch (cause) {
    const place = env === undefined ? `the file ${file}` : `the environment variable ${env}`;
    throw new HloError(`cannot read the secret in ${place}: ${reasonOf(cause)}`, { code: "missing-secret" });
  }
}

/** The value of a secret, or the text that stands in its place. Call it where the value is used, and keep no copy. */
export function reveal(secret: SecretConfig | string): string {
  if (typeof secret === "string") return secret;
  if (!values.has(secret)) values.set(secret, read(secret));
  return values.get(secret)!;
}

/** Reads every secret in a configuration, or in a part of one, and gives those that cannot be read. */
export function* missingSecrets(value: unknown, path: KeyPath = []): Generator<Mistake> {
  if (value instanceof Secret) {
    try {
      reveal(value);
    } catch (error) {
      yield { path, text: `has no value: ${reasonOf(error)}` };
    }
  } else if (typeof value === "object" && value !== null) {
    for (const [key, inner] of Array.isArray(value) ? value.entries() : Object.entries(value)) {
      yield* missingSecrets(inner, [...path, key]);
    }
  }
}

/** The same for all the secrets of an engine. */
export function missingSecretsOf({ listeners, links }: Settings): Generator<Mistake> {
  return missingSecrets({ listeners, links: Object.fromEntries(links) });
}
