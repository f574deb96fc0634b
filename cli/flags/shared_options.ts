// The flags that several commands have, each with its one spelling and its one syntax. A command passes what the flag does
// there, where that differs.
import { MOST_PORT } from "../../core/net/transport.ts";
import { InvalidArgumentError, Option } from "@commander-js/extra-typings";
import { repeated, wholeNumber } from "./options.ts";

type Parsed<Usage extends string, Value> = Option<Usage, undefined, undefined, Value>;

/** `--to`, where it names the receiver. */
export function toOption(
  purpose = "the receiver: an address, a URL, or a link in the configuration",
): Option<"--to <host:port|link>"> {
  return new Option("--to <host:port|link>", purpose);
}

/** `--port`. Only a port that is opened at once may be 0. */
export function portOption(
  purpose = "the port to listen on; 0 picks a free one",
  least = 0,
): Parsed<"--port <n>", number> {
  return new Option("--port <n>", purpose).argParser(wholeNumber(least, MOST_PORT));
}

/** `--count`, where it is a number of messages. */
export function countOption(purpose: string, least = 1, most?: number): Parsed<"-n, --count <n>", number> {
  return new Option("-n, --count <n>", purpose).argParser(wholeNumber(least, most));
}

/** `--keep-going`. */
export function keepGoingOption(): Option<"--keep-going"> {
  return new Option("--keep-going", "continue after a message is refused or cannot be read");
}

/** `--handler`. */
export function handlerOption(purpose: string): Option<"--handler <file.ts[#export]>"> {
  return new Option("--handler <file.ts[#export]>", purpose);
}

/** `--out`, with what is written. */
export function outOption(purpose: string): Option<"--out <folder>"> {
  return new Option("--out <folder>", `${purpose} to a file in this folder, which is made if it does not exist`);
}

/** `--seed`. */
export function seedOption(): Option<"--seed <text>"> {
  return new Option(
    "--seed <text>",
    "the same seed always gives the same messages and times (default: random values and the current time)",
  );
}

/** `--record`, with any warning about it. */
export function recordOption(warning = ""): Option<"--record <file>"> {
  return new Option("--record <file>", `save the traffic and its timing to this file, for hlo replay${warning}`);
}

/** A flag that names the file for a report. */
export function reportOption<Name extends string>(name: Name, purpose: string): Parsed<`--${Name} <file>`, string> {
  return new Option(`--${name} <file>` as const, purpose).argParser((path) => {
    if (path === "" || path === "-") throw new InvalidArgumentError("Give a file's name.");
    return path;
  });
}

/** A flag that takes a list of paths. */
export function pathsOption<Name extends string>(name: Name, purpose: string): Parsed<`--${Name} <paths>`, string[]> {
  return new Option(`--${name} <paths>` as const, `${purpose}; separate them with commas, or repeat the flag`)
    .argParser(repeated);
}

/** `--key`, where it is the secret of a redaction. `redactKeyOf` reads it. */
export function redactKeyOption(when = ""): Option<"--key <secret>"> {
  return new Option(
    "--key <secret>",
    `${when}derive the stand-ins from this secret, so that they are the same in every run (or set HLO_REDACT_KEY; ` +
      "default: a random key)",
  );
}

export function redactKeyOf({ key }: { key?: string }): string | undefined {
  return key ?? (Deno.env.get("HLO_REDACT_KEY") || undefined);
}
