// The flags that say how to connect to a remote system or listen for one, laid over the configuration.
import { InvalidArgumentError, Option } from "@commander-js/extra-typings";
import { resolve } from "node:path";
import { charsetNamed } from "../../core/codec/charsets/charset.ts";
import { HloError } from "../../core/base/errors.ts";
import type { AnyLinkConfig, PeerConfig } from "../../core/engine/config/config.ts";
import { ACCEPT_PREFIX, type Link, requireLink } from "../../core/engine/config/links.ts";
import { misplacedLinkKeys, misplacedListenerKeys } from "../../core/engine/config/transport_keys.ts";
import type { Runtime } from "../../core/engine/runtime/runtime.ts";
import { overlay, type Settings } from "../../core/engine/config/settings.ts";
import { readCredentials } from "../../core/net/tls/files.ts";
import { FRAMING_FORMS, parseFraming } from "../../core/net/mllp/framing.ts";
import {
  addressOf,
  type Endpoint,
  parseAddress,
  parseLocalAddress,
  type TlsSettings,
} from "../../core/net/transport.ts";
import { type AnyCommand, repeated, withOptions } from "./options.ts";
import { countOption, handlerOption } from "./shared_options.ts";
import { positiveSeconds } from "./time_flags.ts";
import type { ServerOptions } from "../../core/engine/inbound/listener.ts";

type TlsFlags = { tls?: true; tlsCert?: string; tlsKey?: string; tlsCa?: string; tlsServerName?: string };
type PeerFlags = TlsFlags & Pick<PeerConfig, "profile" | "ackMode" | "charset" | "framing">;
export type ClientFlags = PeerFlags & {
  timeout?: number;
  connection?: AnyLinkConfig["connection"];
  acceptBatchAckedOnce?: true;
  accept?: string;
  allow?: string[];
};
export type ServerFlags =
  & PeerFlags
  & Pick<ServerOptions, "host" | "allow" | "connect" | "hello" | "count" | "handler" | "replies">
  & Pick<ServerOptions, "http" | "duplicates" | "holdOnFailure" | "acceptEmptyControlId">;

/** The client's flags that apply only if a connection is made. */
export const CONNECTION_FLAGS = [
  "--timeout",
  "--connection",
  "--accept-batch-acked-once",
  "--tls",
  "--tls-cert",
  "--tls-key",
  "--tls-ca",
  "--tls-server-name",
];

function serverNameOption(): Pick<Option, "flags"> {
  return new Option(
    "--tls-server-name <name>",
    "the name to expect in the server's certificate, if it differs from the host name",
  );
}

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
    ...side === "client" ? [serverNameOption()] : [],
  ], "TLS (any of these implies --tls):");
}

function framingName(text: string): string {
  const framing = parseFraming(text);
  if (!framing) throw new InvalidArgumentError(`Give ${FRAMING_FORMS}.`);
  return framing.name;
}

function remoteAddress(text: string): string {
  if (!parseAddress(text)) throw new InvalidArgumentError("Give HOST:PORT, such as 192.0.2.7:5000.");
  return text;
}

/** Reads a flag's value as `PORT`, on loopback, or as `HOST:PORT`. */
export function localEndpoint(text: string): Endpoint {
  const endpoint = parseLocalAddress(text);
  if (!endpoint) throw new InvalidArgumentError("Give a port, or HOST:PORT, such as 0.0.0.0:5000.");
  return endpoint;
}

function allowOption(): Pick<Option, "flags"> {
  return new Option(
    "--allow <address|cidr>",
    "accept connections only from this address or network, such as 10.0.0.0/8; may be repeated",
  ).argParser(repeated);
}

/** The flags that say where a port of ours is open, and to whom. */
export function addressOptions(): Pick<Option, "flags">[] {
  return [new Option("--host <address>", "the local address to listen on (default: 127.0.0.1)"), allowOption()];
}

function peerOptions(): Pick<Option, "flags">[] {
  return [
    new Option(
      "--profile <name>",
      "follow the HL7 standard's rules or those of VistA's HLO, whatever the configuration says",
    ).choices(["standard", "vista"]),
    new Option(
      "--ack-mode <mode>",
      "use this acknowledgment mode, whatever MSH-15 and MSH-16 ask for; commit is the commit ack alone, and none is no ack",
    ).choices(["original", "enhanced", "none", "commit"]),
    new Option(
      "--framing <framing>",
      "mllp (the default), mllp2 for MLLP release 2, or START:END in hex, such as 02:03",
    ).argParser(framingName),
    new Option("--charset <name>", "read messages in this character set, whatever MSH-18 says"),
  ];
}

/** Adds the flags that `linkOf` reads. */
export function withClientFlags<C extends AnyCommand>(command: C): C {
  const timeout = new Option("--timeout <seconds>", "wait this long to connect, and for each ack")
    .argParser(positiveSeconds);
  const connection = new Option(
    "--connection <mode>",
    "use a new connection for each message, or keep one open while it is idle",
  ).choices(["per-message", "keep"]);
  const ackedOnce = new Option(
    "--accept-batch-acked-once",
    "take one plain ack for a batch's first or last message as the answer to the whole batch",
  );
  return withTlsFlags(withOptions(command, [timeout, ...peerOptions(), connection, ackedOnce], "The peer:"), "client");
}

/** Adds the flags by which `linkOf` waits for the receiver to dial. */
export function withAcceptFlags<C extends AnyCommand>(command: C): C {
  return withOptions(command, [
    new Option(
      "--accept <[host:]port>",
      "listen here, and send to the receiver that connects (default host: 127.0.0.1)",
    )
      .argParser((text) => addressOf(localEndpoint(text))),
    allowOption(),
  ], "A receiver that is the TCP client (with TLS, hlo is then the server):");
}

/** Adds the flags by which `serverOptionsOf` dials the sender. */
export function withConnectFlags<C extends AnyCommand>(command: C): C {
  return withOptions(command, [
    new Option("--connect <host:port>", "connect to the sender, and again whenever the connection ends")
      .argParser(remoteAddress).conflicts(["port", "host", "allow"]),
    new Option("--hello <file>", "send the message in this file on each new connection"),
    serverNameOption(),
  ], "A sender that is the TCP server (with TLS, hlo is then the client):");
}

/** Adds the flags that `serverOptionsOf` reads. */
export function withServerFlags<C extends AnyCommand>(command: C): C {
  return withTlsFlags(
    withOptions(command, [
      ...addressOptions(),
      handlerOption("call the function that this file exports with every incoming message"),
      new Option("--replies <file>", "answer messages by the rules in this YAML file; the first that matches wins"),
      new Option("--hold-on-failure", "stop an incoming queue at a message whose handler fails, until hlo queue start"),
      new Option(
        "--duplicates <rule>",
        "take a repeated message for a duplicate even if MSH-7 differs (content, the default), only if it is equal (exact), or never (off)",
      ).choices(["content", "exact", "off"]),
      new Option("--accept-empty-control-id", "take a message whose MSH-10 is empty"),
      countOption("stop after this many messages, accepted or not; a batch counts as one"),
      ...peerOptions(),
    ], "The listener:"),
    "server",
  );
}

function tlsOf(flags: TlsFlags, configured?: TlsSettings): TlsSettings | undefined {
  const [cert, key, ca] = [flags.tlsCert, flags.tlsKey, flags.tlsCa].map((path) => {
    // An empty name, as from an unset variable in a script, must not switch off TLS or the check of certificates.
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
  return { ...peerOptionsOf(flags), framing: flags.framing, tls: tlsOf(flags, configured?.tls) };
}

/** A link with the flags laid over it. `--timeout` also bounds connecting, and a write that makes no progress. */
export function adjustLink(settings: Settings, link: Link, flags: ClientFlags): Link {
  if (flags.timeout !== undefined) settings.timeouts.connect = settings.timeouts.frame = flags.timeout;
  const { timeout, connection, allow, acceptBatchAckedOnce } = flags;
  const { folder, url } = link;
  const [misplaced] = misplacedLinkKeys({
    folder,
    url,
    ...peerOf(flags, link),
    connection,
    acceptBatchAckedOnce,
    accept: flags.accept,
  });
  if (misplaced) throw new HloError(`a flag does not fit the link ${link.name}: ${misplaced}`);
  if (allow && link.accept === undefined) throw new HloError("--allow does nothing without --accept");
  if (flags.tlsServerName && link.accept !== undefined) {
    throw new HloError("--tls-server-name does nothing with --accept, where hlo is the TLS server");
  }
  const acceptSeconds = timeout ?? Infinity;
  const own = { ackTimeout: timeout, connection, allow, acceptSeconds, acceptBatchAckedOnce };
  const adjusted = overlay(link, { ...peerOf(flags, link), ...own });
  // A bad file is bad usage, and is found before a message is stored as unsent.
  if (adjusted.tls) readCredentials(adjusted.tls);
  return adjusted;
}

/** The link that `to` names, or with --accept a port of ours, which has that link's other settings. */
export function linkOf(settings: Settings, to: string | undefined, flags: ClientFlags): Link {
  if (flags.accept === undefined) return adjustLink(settings, requireLink(settings, to!), flags);
  const port = requireLink(settings, ACCEPT_PREFIX + flags.accept);
  const named = to === undefined ? port : requireLink(settings, to);
  return adjustLink(settings, { ...named, ...port, profile: named.profile }, flags);
}

/** Refuses connection flags for queued messages, which an engine sends later using only its configuration. */
export function refuseClientFlags(flags: ClientFlags, instead: string): void {
  const other = flags.acceptBatchAckedOnce
    ? "accept-batch-acked-once"
    : (["framing", "connection", "accept", "allow"] as const).find((name) => flags[name] !== undefined);
  if (!other && !tlsOf(flags) && [flags.profile, flags.ackMode, flags.timeout].every((value) => value === undefined)) {
    return;
  }
  const names = other ? `--${other}` : "--tls, --profile, --ack-mode and --timeout";
  throw new HloError(`${names} cannot be used for queued messages`, {
    hint:
      `An engine sends them later, using only its configuration. Put these settings on a link there, or ${instead}.`,
  });
}

/** The configuration's listener for that port or that sender, if it has one, with the flags laid over it. */
export async function serverOptionsOf(
  { settings, handlers }: Runtime,
  port: number | undefined,
  flags: ServerFlags,
): Promise<ServerOptions> {
  const { connect, hello } = flags;
  if (connect === undefined && (hello ?? flags.tlsServerName) !== undefined) {
    throw new HloError(`${hello === undefined ? "--tls-server-name" : "--hello"} does nothing without --connect`);
  }
  const configured = settings.listeners.find((listener) => listener.port === port && listener.connect === connect);
  const { host, allow, count, duplicates, holdOnFailure } = flags;
  const handler = flags.handler === undefined ? undefined : handlers.nameOf(flags.handler);
  if (handler !== undefined) await handlers.load(handler);
  const options = overlay<ServerOptions>(configured ?? { port, connect }, {
    hello,
    ...peerOf(flags, configured),
    host,
    allow,
    count,
    handler,
    replies: flags.replies,
    duplicates,
    holdOnFailure,
    acceptEmptyControlId: flags.acceptEmptyControlId,
    http: flags.http,
  });
  const [misplaced] = misplacedListenerKeys(options);
  if (misplaced) throw new HloError(`a flag does not fit the listener: ${misplaced}`);
  return options;
}
