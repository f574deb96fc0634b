// The keys and values that a configuration may have.
import { resolve } from "node:path";
import * as v from "npm:valibot@1.6.0";
import { DAY_MS } from "../../codec/date_time.ts";
import { isKnownCharset } from "../../codec/charsets/charset.ts";
import { FRAMING_FORMS, parseFraming } from "../../net/mllp/framing.ts";
import { MOST_PORT, parseAddress, parseLocalAddress } from "../../net/transport.ts";
import { isAddressRange } from "./allow_list.ts";
import type { Config, SecretConfig } from "./config.ts";
import { FILE_PATTERN, FILE_PATTERN_FORM } from "./file_pattern.ts";
import { handlerName } from "./handler_name.ts";
import { CONTENT_TYPE, HEADER_NAME, HEADER_VALUE } from "./http_keys.ts";
import { urlMistake } from "./http_url.ts";
import { QUEUE_NAME } from "./queue_name.ts";
import { Secret } from "./secret.ts";
import { DEFAULTS, SECOND_MS } from "./settings.ts";

type Schema<T> = v.GenericSchema<unknown, T>;

// SQLite's own limit on a value is a thousand million bytes, and V8's on a string half of that.
const MOST_FRAME_BYTES = 500_000_000;
const MOST_DAYS = 36_500;
const DELIMITERS = /^(?!.*(.).*\1)[!-/:-@[-^`{-~]{5}$/;

function matching(pattern: RegExp, expected: string): Schema<string> {
  return v.pipe(v.string(`must be ${expected}, in quotes`), v.regex(pattern, `must be ${expected}`));
}

function number(expected: string, test: (value: number) => boolean): Schema<number> {
  return v.pipe(v.number(`must be ${expected}, without quotes`), v.check(test, `must be ${expected}`));
}

function whole(least: number, most: number): Schema<number> {
  const must = `must be a whole number from ${least} to ${most}`;
  return v.pipe(v.number(`${must}, without quotes`), v.integer(must), v.minValue(least, must), v.maxValue(most, must));
}

function oneOf<const T extends string[]>(...values: T): Schema<T[number]> {
  return v.picklist(values, `must be ${values.map((value) => `"${value}"`).join(" or ")}`);
}

// Valibot would take an array for an object.
const notList = v.custom<Record<string, unknown>>(
  (value) => typeof value === "object" && value !== null && !Array.isArray(value),
  "must be an object",
);

function object<T extends v.ObjectEntries>(entries: T): Schema<v.InferOutput<v.StrictObjectSchema<T, undefined>>> {
  const known = `is not a setting; those here are ${Object.keys(entries).join(", ")}`;
  return v.pipe(notList, v.strictObject(entries, (issue) => issue.expected === "never" ? known : "is missing"));
}

function byName<T>(name: Schema<string>, value: Schema<T>): Schema<Record<string, T>> {
  return v.pipe(notList, v.record(name as v.GenericSchema<string>, value));
}

function list<T>(item: Schema<T>): Schema<T[]> {
  return v.array(item, "must be a list");
}

function each<T extends object>(keys: T, schema: Schema<number>): Record<keyof T, Schema<number | undefined>> {
  return Object.fromEntries(Object.keys(keys).map((key) => [key, v.optional(schema)])) as never;
}

const optional = v.optional;
const text = matching(/^[^\p{Cc}]+$/u, "text on one line");
// Without a colon, a name is never taken for an address.
const feedName = matching(/^[^\p{Cc}:@]{1,60}$/u, "a name of up to 60 characters, without : or @");
const flag = optional(v.boolean("must be true or false"));
const host = matching(/^([\w.-]+|[\da-fA-F.]*:[\da-fA-F.]*:[\da-fA-F:.]*)$/, "a host name or address, with no port");
const port = optional(whole(1, MOST_PORT));
const seconds = number("a number of seconds above 0", (n) => n > 0 && n <= MOST_DAYS * DAY_MS / SECOND_MS);
const days = number(`a number of days from 0 to ${MOST_DAYS}`, (n) => n >= 0 && n <= MOST_DAYS);
const queue = optional(matching(QUEUE_NAME, "a queue's name, of up to 60 characters"));
const profile = optional(oneOf("standard", "vista"));
const allow = optional(list(v.pipe(text, v.check(isAddressRange, "must be an IP address or a CIDR range"))));
const accept = v.custom<string | number>(
  (value) => (typeof value === "string" || typeof value === "number") && parseLocalAddress(value) !== undefined,
  "must be a port, or HOST:PORT in quotes",
);
const url = v.pipe(text, v.check((it) => !urlMistake(it), ({ input }) => urlMistake(input)!));
const proxy = v.pipe(url, v.regex(/^http:\/\/[^/?#]+\/?$/i, "must be http://HOST:PORT"));
const charset = optional(v.pipe(text, v.check(isKnownCharset, "must be a character set, such as 8859/1 or UTF-8")));
const onRefusal = optional(oneOf("set-aside", "hold", "retry"));
const ackType = optional(oneOf("AL", "NE"));
const names = v.union([text, list(text)], "must be a name, or a list of names");
// What a condition or an edit says is read by the parsers of `filter` and `set`, when the routes are loaded.
const route = object({
  from: names,
  when: optional(
    v.union([v.string(), list(v.string())], "must be a list of conditions; one with a colon needs quotes"),
  ),
  each: optional(text),
  edit: optional(list(
    v.union([v.string(), byName(v.string(), v.string())], "must be an edit, such as MSH-5=LAB or remove: Z*"),
  )),
  to: optional(names),
  ask: optional(matching(/^[^\p{Cc}]+$/u, "the name of one link")),
});

/** `{ env: NAME }` or `{ file: PATH }`. No error quotes what stands there, which may be the secret itself. */
export function secret(folder: string): Schema<SecretConfig> {
  const expected = "must be { env: NAME } or { file: PATH }";
  return v.pipe(
    v.union([
      v.strictObject({ env: matching(/^[A-Za-z_]\w*$/, "the name of an environment variable") }, expected),
      v.strictObject({ file: v.pipe(text, v.transform((name) => resolve(folder, name))) }, expected),
    ], expected),
    v.transform((place) => new Secret(place)),
  );
}

/** The schema of a configuration whose paths are relative to `folder`. Its output has them absolute. */
export function configSchema(folder: string): Schema<Config> {
  const path = optional(v.pipe(text, v.transform((name) => resolve(folder, name))));
  const handler = optional(v.pipe(text, v.transform((name) => handlerName(name, folder))));
  const orSecret = (plain: Schema<string>): Schema<string | SecretConfig> =>
    v.union([plain, secret(folder)], "must be text in quotes, { env: NAME } or { file: PATH }");
  const credentials = { username: optional(orSecret(text)), password: optional(orSecret(text)) };
  const peer = {
    profile,
    ackMode: optional(oneOf("original", "enhanced", "none", "commit")),
    charset,
    framing: optional(v.pipe(text, v.check((name) => parseFraming(name) !== undefined, `must be ${FRAMING_FORMS}`))),
    tls: optional(object({ cert: path, key: path, ca: path, serverName: optional(text) })),
  };
  const message = { handler, queue, holdOnFailure: flag, retentionDays: optional(days), inactive: flag };
  return object({
    version: optional(v.literal(1, "must be 1, without quotes: a later format needs a later hlo")),
    profile,
    site: optional(
      object({ station: optional(text), domain: optional(text), processingId: optional(oneOf("P", "T", "D")), port }),
    ),
    listeners: optional(list(object({
      name: optional(feedName),
      silentAfter: optional(seconds),
      port: optional(whole(0, MOST_PORT)),
      host: optional(host),
      allow,
      connect: optional(v.pipe(text, v.check((address) => parseAddress(address) !== undefined, "must be HOST:PORT"))),
      hello: path,
      http: flag,
      ...credentials,
      folder: path,
      pattern: optional(matching(FILE_PATTERN, FILE_PATTERN_FORM)),
      settle: optional(number("a number of seconds from 0 to 86400", (n) => n >= 0 && n <= DAY_MS / SECOND_MS)),
      acceptEmptyControlId: flag,
      handler,
      unmatched: optional(oneOf("accept", "refuse")),
      replies: path,
      spec: path,
      messageId: optional(text),
      duplicates: optional(oneOf("content", "exact", "off")),
      holdOnFailure: flag,
      ...peer,
    }))),
    links: optional(byName(
      feedName,
      object({
        host: optional(host),
        port,
        accept: optional(accept),
        folder: path,
        fileName: optional(text),
        url: optional(url),
        contentType: optional(matching(CONTENT_TYPE, "a content type, such as text/plain")),
        headers: optional(
          byName(matching(HEADER_NAME, "a header's name"), orSecret(matching(HEADER_VALUE, "ASCII text on one line"))),
        ),
        ...credentials,
        oauth: optional(
          object({ tokenUrl: url, clientId: orSecret(text), clientSecret: orSecret(text), scope: optional(text) }),
        ),
        proxy: optional(proxy),
        answer: optional(oneOf("ack", "status")),
        envelope: optional(oneOf("cdc-2011")),
        facilityId: optional(text),
        allow,
        connection: optional(oneOf("per-message", "keep")),
        station: optional(text),
        domain: optional(text),
        ackTimeout: optional(seconds),
        onRefusal,
        onRefusalByCode: optional(object({ AE: onRefusal, AR: onRefusal, CE: onRefusal, CR: onRefusal })),
        rate: optional(number("a number of messages a second, from 0.0001", (n) => n >= 0.0001 && n < Infinity)),
        sendCharset: charset,
        localAddress: optional(v.pipe(text, v.ip("must be an IP address of this machine"))),
        retries: optional(whole(0, 1_000_000)),
        maxAttempts: optional(whole(1, 1_000_000)),
        singleConnection: flag,
        acceptEmptyAckId: flag,
        acceptBatchAckedOnce: flag,
        acceptAckOnListener: flag,
        strictCommitAck: flag,
        ...peer,
      }),
    )),
    routes: optional(byName(feedName, route)),
    applications: optional(byName(
      text,
      object({
        ...message,
        messages: optional(byName(matching(/^\w+\^\w+( \S+)?$/, "like ADT^A08, or ADT^A08 2.5"), object(message))),
        batchHandler: handler,
        batchQueue: queue,
        returnLink: optional(text),
        port,
        sequenceTimeout: optional(seconds),
        sequenceHandler: handler,
      }),
    )),
    protocols: optional(byName(
      text,
      object({
        from: text,
        type: text,
        event: text,
        structure: optional(text),
        version: optional(text),
        delimiters: optional(matching(DELIMITERS, "the field separator and four encoding characters, all different")),
        acceptAck: ackType,
        applicationAck: ackType,
        onCommitAck: handler,
        onApplicationAck: handler,
        onFailure: handler,
        subscribers: byName(text, object({ application: text, link: optional(text) })),
      }),
    )),
    onAlert: handler,
    timeouts: optional(object({
      ...each(DEFAULTS.timeouts, seconds),
      idle: optional(number("a number of seconds, or 0 for never", (n) => n >= 0)),
    })),
    limits: optional(object({
      ...each(DEFAULTS.limits, whole(1, Number.MAX_SAFE_INTEGER)),
      frameBytes: optional(whole(1, MOST_FRAME_BYTES)),
    })),
    retention: optional(object({ ...each(DEFAULTS.retention, days), refusedDays: optional(days) })),
  });
}
