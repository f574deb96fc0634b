// The flags that say how to connect to a remote system or listen for one, laid over the configuration.
import { Option } from "@commander-js/extra-typings";
import { resolve } from "node:path";
import { charsetNamed } from "../../core/codec/charsets/charset.ts";
import { HloError } from "../../core/codec/errors.ts";
import type { DuplicateRule, PeerConfig, Profile } from "../../core/engine/config/config.ts";
import { type Link, requireLink } from "../../core/engine/config/links.ts";
import type { Runtime } from "../../core/engine/runtime/runtime.ts";
import type { ServerOptions } from "../../core/engine/inbound/server.ts";
import { overlay, type Settings } from "../../core/engine/config/settings.ts";
import { readCredentials } from "../../core/tls/files.ts";
import type { TlsSettings } from "../../core/mllp/transport.ts";
import { type AnyCommand, positiveNumber, repeated, wholeNumber, withOptions } from "./options.ts";

export type TlsFlags = { tls?: true; tlsCert?: string; tlsKey?: string; tlsCa?: string; tlsServerName?: string };
export type PeerFlags = TlsFlags & { profile?: Profile; ackMode?: "original" | "enhanced"; charset?: string };
export type ClientFlags = PeerFlags & { timeout?: number };
export type ServerFlags = PeerFlags & {
  host?: string;
  allow?: string[];
  handler?: string;
  count?: number;
  duplicates?: DuplicateRule;
  holdOnFailure?: boolean;
  acceptEmptyControlId?: boolean;
};

export const portNumber: (text: string) => number = wholeNumber(0, 65535);

/** The client's flags that only a connection has a use for. */
export const CONNECTION_FLAGS = ["--timeout", "--tls", "--tls-cert", "--tls-key", "--tls-ca", "--tls-server-name"];

/** Adds the flags that `tlsOf` reads. */
function withTlsFlags<C extends AnyCommand>(command: C, side: "client" | "server"): C {
  const trust = side === "client"
    ? "trust server certificates signed by this certificate authority"
    : "require a client certificate signed by this certificate authority";
  return withOptions(command, [
    new Option("--tls", "use TLS, and verify certificates"),
    new Option("--tls-cert <file>", "the certificate that hlo presents, as a PEM file"),
    new Option("--tls-key <file>", "the private key, as a PEM file (default: read it from the --tls-cert file)"),
    new Option("--tls-ca <file>", trust),
    ...side === "client"
      ? [
        new Option(
          "--tls-server-name <name>",
          "the name to expect in the server's certificate, if it differs from the host name",
        ),
      ]
      : [],
  ], "TLS (any of these implies --tls):");
}

function peerOptions(): Pick<Option, "flags">[] {
  return [
    new Option(
      "--profile <name>",
      "follow the HL7 standard's rules or those of VistA's HLO, whatever the configuration says",
    ).choices([
      "standard",
      "vista",
    ]),
    new Option("--ack-mode <mode>", "use this acknowledgment mode, whatever MSH-15 and MSH-16 ask for").choices([
      "original",
      "enhanced",
    ]),
    new Option("--charset <name>", "read messages in this character set, whatever MSH-18 says"),
  ];
}

/** Adds the flags that `linkOf` reads. */
export function withClientFlags<C extends AnyCommand>(command: C): C {
  const timeout = new Option("--timeout <seconds>", "wait this long to connect, and for each ack").argParser(
    positiveNumber,
  );
  return withTlsFlags(withOptions(command, [timeout, ...peerOptions()], "The peer:"), "client");
}

/** Adds the flags that `serverOptionsOf` reads. */
export function withServerFlags<C extends AnyCommand>(command: C): C {
  return withTlsFlags(
    withOptions(command, [
      new Option("--host <address>", "the local address to listen on (default: 127.0.0.1)"),
      new Option(
        "--allow <address|cidr>",
        "accept connections only from this address or network, such as 10.0.0.0/8; may be repeated",
      ).argParser(repeated),
      new Option(
        "--handler <file.ts[#export]>",
        "call the function that this file exports with every incoming message",
      ),
      new Option("--hold-on-failure", "stop an incoming queue at a message whose handler fails, until hlo queue start"),
      new Option(
        "--duplicates <rule>",
        "take a repeated message for a duplicate even if MSH-7 differs (content, the default), only if it is equal (exact), or never (off)",
      ).choices(["content", "exact", "off"]),
      new Option("--accept-empty-control-id", "take a message whose MSH-10 is empty"),
      new Option("--count <n>", "exit after receiving this many MLLP frames").argParser(wholeNumber(1)),
      ...peerOptions(),
    ], "The listener:"),
    "server",
  );
}

function tlsOf(flags: TlsFlags, configured?: TlsSettings): TlsSettings | undefined {
  const [cert, key, ca] = [flags.tlsCert, flags.tlsKey, flags.tlsCa].map((path) => {
    // An unset variable in a script must not turn TLS, or the demand for a certificate, off.
    if (path === "") throw new HloError("--tls-cert, --tls-key or --tls-ca was given an empty file name");
    return path && resolve(path);
  });
  if (flags.tlsServerName === "") throw new HloError("--tls-server-name was given an empty name");
  const given = { cert, key, ca, serverName: flags.tlsServerName };
  return flags.tls || Object.values(given).some(Boolean) ? overlay(configured ?? {}, given) : configured;
}

/** What the flags say of how to read and judge messages. */
export function peerOptionsOf(
  { profile, ackMode, charset }: PeerFlags,
): Pick<PeerConfig, "profile" | "ackMode" | "charset"> {
  return { profile, ackMode, charset: charset && charsetNamed(charset).name };
}

function peerOf(flags: PeerFlags, configured: PeerConfig | undefined): PeerConfig {
  return { ...peerOptionsOf(flags), tls: tlsOf(flags, configured?.tls) };
}

/** A link with the flags laid over it. `--timeout` also bounds connecting, and a write that makes no progress. */
export function adjustLink(settings: Settings, link: Link, flags: ClientFlags): Link {
  if (flags.timeout !== undefined) settings.timeouts.connect = settings.timeouts.frame = flags.timeout;
  const adjusted = overlay(link, { ...peerOf(flags, link), ackTimeout: flags.timeout });
  // A bad file is bad usage, and is found before a message is stored as unsent.
  if (adjusted.tls) readCredentials(adjusted.tls);
  return adjusted;
}

export function linkOf(settings: Settings, to: string, flags: ClientFlags): Link {
  return adjustLink(settings, requireLink(settings, to), flags);
}

/** A queue's messages are sent later, by an engine that knows only its configuration. */
export function refuseClientFlags(flags: ClientFlags, instead: string): void {
  if (!tlsOf(flags) && [flags.profile, flags.ackMode, flags.timeout].every((value) => value === undefined)) return;
  throw new HloError("--tls, --profile, --ack-mode and --timeout cannot be used for queued messages", {
    hint:
      `An engine sends them later, using only its configuration. Put these settings on a link there, or ${instead}.`,
  });
}

/** The configuration's listener for that port, if it has one, with the flags laid over it. */
export async function serverOptionsOf(
  { settings, handlers }: Runtime,
  port: number,
  flags: ServerFlags,
): Promise<ServerOptions> {
  const configured = settings.listeners.find((listener) => listener.port === port);
  const { host, allow, count, duplicates, holdOnFailure } = flags;
  const handler = flags.handler === undefined ? undefined : handlers.nameOf(flags.handler);
  if (handler !== undefined) await handlers.load(handler);
  return overlay<ServerOptions>(configured ?? { port }, {
    ...peerOf(flags, configured),
    host,
    allow,
    count,
    handler,
    duplicates,
    holdOnFailure,
    acceptEmptyControlId: flags.acceptEmptyControlId,
  });
}
