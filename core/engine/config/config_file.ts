// Reading and checking a configuration. An error names the key that is wrong.
import { dirname, resolve } from "node:path";
import { safeParse } from "npm:valibot@1.6.0";
import { utf16Encoding } from "../../codec/charsets/utf16.ts";
import { HloError, reasonOf } from "../../base/errors.ts";
import type { Config } from "./config.ts";
import { configSchema } from "./config_schema.ts";
import { isMllpLink, isMllpListener, transportProblems } from "./transport_keys.ts";

const MOST_BYTES = 16 * 1024 * 1024;

function keyPath(keys: unknown[]): string {
  return keys.map((key) => typeof key === "number" ? `[${key}]` : `.${key}`).join("").slice(1);
}

/** Each key that names something which the configuration does not define, and what is wrong with it. */
function* danglingNames({ links = {}, applications = {}, protocols = {} }: Config): Generator<string> {
  const isLink = (name?: string): boolean => name === undefined || Object.hasOwn(links, name);
  for (const [name, { returnLink }] of Object.entries(applications)) {
    if (!isLink(returnLink)) yield `applications.${name}.returnLink names "${returnLink}", which is not in links`;
  }
  for (const [name, { from, subscribers }] of Object.entries(protocols)) {
    if (Object.keys(applications).length > 0 && !Object.hasOwn(applications, from)) {
      yield `protocols.${name}.from names "${from}", which is not in applications`;
    }
    for (const [subscriber, { link }] of Object.entries(subscribers)) {
      if (!isLink(link)) {
        yield `protocols.${name}.subscribers.${subscriber}.link names "${link}", which is not in links`;
      }
    }
  }
}

/** Each listener or link that does not say who dials, or says both. */
function* unclearEnds({ listeners = [], links = {} }: Config): Generator<string> {
  for (const [at, { port, host, connect, hello, spec, messageId }] of listeners.entries()) {
    if (isMllpListener(listeners[at]) && (connect ?? port) === undefined) yield `listeners[${at}].port is missing`;
    if (connect === undefined && hello !== undefined) yield `listeners[${at}].hello works only with connect`;
    if (spec === undefined && messageId !== undefined) yield `listeners[${at}].messageId works only with spec`;
    if (connect !== undefined && (port ?? host) !== undefined) {
      yield `listeners[${at}].connect dials the sender, so it cannot stand with port or host`;
    }
    if (connect !== undefined && listeners.findIndex((other) => other.connect === connect) < at) {
      yield `listeners[${at}].connect names a sender that an earlier listener dials`;
    }
  }
  for (const [name, { host, port, accept, allow }] of Object.entries(links)) {
    if (isMllpLink(links[name]) && (accept ?? host) === undefined) yield `links.${name}.host is missing`;
    if (accept === undefined && allow !== undefined) yield `links.${name}.allow works only with accept`;
    if (accept !== undefined && (host ?? port) !== undefined) {
      yield `links.${name}.accept waits for the receiver to dial, so it cannot stand with host or port`;
    }
  }
}

function* repeatedNames({ listeners = [] }: Config): Generator<string> {
  for (const [at, { name }] of listeners.entries()) {
    const first = listeners.findIndex((other) => other.name === name);
    if (name !== undefined && first < at) yield `listeners[${at}].name is "${name}", as is that of listeners[${first}]`;
  }
}

/** Checks a configuration and makes its paths absolute. An error names the key. */
export function checkConfig(value: unknown, file?: string): Config {
  const result = safeParse(configSchema(file ? dirname(resolve(file)) : Deno.cwd()), value);
  // A misspelt key is also a missing one, and the misspelling says more.
  const issue = result.issues?.find(({ message }) => message !== "is missing") ?? result.issues?.[0];
  const [problem] = result.success
    ? [
      ...transportProblems(result.output),
      ...unclearEnds(result.output),
      ...repeatedNames(result.output),
      ...danglingNames(result.output),
    ]
    : [`${keyPath(issue!.path?.map((step) => step.key) ?? []) || "it"} ${issue!.message}`];
  if (problem) throw new HloError(`bad configuration${file ? ` in ${file}` : ""}: ${problem}`);
  return result.output as Config;
}

/** Windows editors and shells save JSON with a byte-order mark, or as UTF-16. */
function decode(bytes: Uint8Array): string {
  try {
    return new TextDecoder(utf16Encoding(bytes) ?? "utf-8", { fatal: true }).decode(bytes);
  } catch {
    throw new Error("it is not UTF-8 text; save it as UTF-8");
  }
}

/** JSON keeps only the last of two equal keys, which would drop a link or an application in silence. */
function repeatedKey(json: string): string | undefined {
  const open: Set<string>[] = [];
  for (const [token, key] of json.matchAll(/("(?:[^"\\]|\\.)*")\s*:|"(?:[^"\\]|\\.)*"|[{}]/g)) {
    if (token === "{") open.push(new Set());
    else if (token === "}") open.pop();
    else if (key && open.at(-1)!.has(key)) return key;
    else if (key) open.at(-1)!.add(key);
  }
}

export function readConfig(file: string): Config {
  let value: unknown;
  try {
    if (Deno.statSync(file).size > MOST_BYTES) throw new Error("it is larger than 16 MiB");
    const text = decode(Deno.readFileSync(file));
    if (text.trim() === "") throw new Error("it is empty; the least configuration is {}");
    value = JSON.parse(text);
    const key = repeatedKey(text);
    if (key) throw new Error(`the key ${key} stands twice in one object`);
  } catch (cause) {
    const hint = cause instanceof SyntaxError ? "It must be JSON: no comments, and no comma before } or ]." : undefined;
    throw new HloError(`cannot read the configuration ${file}: ${reasonOf(cause)}`, { cause, hint });
  }
  return checkConfig(value, file);
}
