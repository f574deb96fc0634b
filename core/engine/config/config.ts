// The configuration as people write it. Keys may be added; none is renamed or given a new meaning.
import type { TlsSettings } from "../../net/transport.ts";
import type { Callbacks } from "../../store/record.ts";
import type { RouteConfig } from "./routes.ts";

/** `standard` follows HL7 v2 chapter 2; `vista` is HLO on the wire. */
export type Profile = "standard" | "vista";

/** Where a password or a token is kept, so that the configuration need not hold it. It has one of the two keys. */
export interface SecretConfig {
  /** The name of an environment variable. */
  env?: string;
  /** A file that holds the value, and at most a line break after it. */
  file?: string;
}

/** What a listener and a link both say of their peers. */
export interface PeerConfig {
  /** In place of the site's profile. */
  profile?: Profile;
  /**
   * Forces one acknowledgment mode, for a peer that asks for one and expects another. With `commit` there is only the
   * commit ack. With `none` a client awaits nothing, and a listener answers nothing.
   */
  ackMode?: "original" | "enhanced" | "none" | "commit";
  /** Reads messages in this character set, whatever MSH-18 says. */
  charset?: string;
  /** `mllp` (the default), `mllp2` for MLLP release 2, or `START:END` in hex, such as `02:03`. START may be empty. */
  framing?: string;
  /** Uses TLS. `{}` on a link trusts the usual authorities. */
  tls?: TlsSettings;
}

/** What makes a message a duplicate: equal `content` but for MSH-7, `exact` content, or nothing. */
export type DuplicateRule = "content" | "exact" | "off";

/** A port on which messages are received, or a folder from which they are taken. */
export interface ListenerConfig extends PeerConfig {
  /** What records, `status` and the metrics call it; by default its `HOST:PORT` or its folder. No two listeners have the same. */
  name?: string;
  /** After so many seconds without a message, its silence is a problem. */
  silentAfter?: number;
  /** 0 picks a free one. A listener has one of this, `connect` and `folder`. */
  port: number;
  /** Takes the files that land in this folder, and moves each to `done/` or `failed/` inside it. */
  folder?: string;
  /** With `folder`, the names to take, in which `*` is any text and `?` any character; all by default. */
  pattern?: string;
  /** With `folder`, for how many seconds a file must be unchanged; 2 by default. */
  settle?: number;
  /** `HOST:PORT` of a sender that is the TCP server. We dial it, and dial again whenever the connection ends. */
  connect?: string;
  /** Takes each message in an HTTP POST, and responds with its ack. */
  http?: boolean;
  /** With `http`, what a sender must give by Basic authentication. */
  username?: string | SecretConfig;
  /** The password of `username`. */
  password?: string | SecretConfig;
  /** With `connect`, a file whose message is sent on each new connection. */
  hello?: string;
  /** Takes a message whose MSH-10 is empty. */
  acceptEmptyControlId?: boolean;
  /** The address to bind; `127.0.0.1` by default. */
  host?: string;
  /** The addresses and CIDR ranges that may connect; all by default. */
  allow?: string[];
  /** Handles every message, in place of the registry's handlers. */
  handler?: string;
  /** What becomes of a message that none of its routes takes: `accept` (the default), or `refuse` with AR. */
  unmatched?: "accept" | "refuse";
  /** A YAML file of canned replies. A message that gets one goes to no handler. */
  replies?: string;
  /** A spec, as `loadSpec` takes it. A message that has errors under it is refused, with an ERR for each. */
  spec?: string;
  /** The message of the spec to use, where several have one type and event. */
  messageId?: string;
  /** How the `standard` profile tells a duplicate; `content` by default. */
  duplicates?: DuplicateRule;
  /** An incoming queue stops at a message whose handler fails, until an operator starts it. */
  holdOnFailure?: boolean;
}

/** A listener that has a `port`, a sender to `connect` to, or a `folder`. */
export type AnyListenerConfig = Omit<ListenerConfig, "port"> & { port?: number };

/** OAuth 2.0 client credentials. */
export interface OauthConfig {
  /** Where tokens are given out. */
  tokenUrl: string;
  /** Who we are to that server. */
  clientId: string | SecretConfig;
  /** The secret of `clientId`. */
  clientSecret: string | SecretConfig;
  /** What to ask for, with spaces between several. */
  scope?: string;
}

/** A system to which messages are sent. */
export interface LinkConfig extends PeerConfig {
  /** Its name or address. A link has one of this, `accept`, `url` and `folder`. */
  host: string;
  /** Posts each message to this address, over HTTP or HTTPS. */
  url?: string;
  /** With `url`, the type that each request names; `application/hl7-v2` by default. */
  contentType?: string;
  /** With `url`, further headers for each request. */
  headers?: Record<string, string | SecretConfig>;
  /** With `url`, for Basic authentication; or with `envelope`, for the envelope. */
  username?: string | SecretConfig;
  /** The password of `username`. */
  password?: string | SecretConfig;
  /** With `url`, how to get a bearer token. */
  oauth?: OauthConfig;
  /** With `url`, the `http://HOST:PORT` of a proxy. None is taken from the environment. */
  proxy?: string;
  /** With `url`, what accepts a message: only an `ack` (the default), or also a `status` of 2xx with no ack. */
  answer?: "ack" | "status";
  /** With `url`, wraps each message for the web service of a US immunization registry. */
  envelope?: "cdc-2011";
  /** With `envelope`, the id that the registry has given our facility. */
  facilityId?: string;
  /** Writes each message to a file of its own in this folder. */
  folder?: string;
  /** With `folder`, the file's name, which must hold `{{id}}`; `{{id}}-{{controlId}}.hl7` by default. */
  fileName?: string;
  /** `[HOST:]PORT` of ours, for a receiver that is the TCP client. Its queues wait until it connects. */
  accept?: string | number;
  /** With `accept`, the addresses and CIDR ranges that may connect; all by default. */
  allow?: string[];
  /** A new connection for each message, or one that stays open while idle. By default an idle one is closed. */
  connection?: "per-message" | "keep";
  /** By default HLO's: 5001 for a production site, else 5026. */
  port?: number;
  /** Its station number, for headers and for finding the link. */
  station?: string;
  /** Its domain, for headers and for finding the link. */
  domain?: string;
  /** In place of `timeouts.ack`. */
  ackTimeout?: number;
  /** What becomes of a refused message: `set-aside` as an error (the default), `hold` its queue, or `retry` it. */
  onRefusal?: "set-aside" | "hold" | "retry";
  /** In place of `onRefusal`, for an ack with that code. */
  onRefusalByCode?: Partial<Record<"AE" | "AR" | "CE" | "CR", LinkConfig["onRefusal"]>>;
  /** The most messages that one process sends it in a second. */
  rate?: number;
  /** Converts what is sent to this character set, and names it in MSH-18. A character that it lacks fails the message. */
  sendCharset?: string;
  /** The IP address of ours to connect from. */
  localAddress?: string;
  /** How often `retry` tries again before it sets the message aside; 3 by default. */
  retries?: number;
  /** How often a queue sends a message that gets no answer before it sets it aside; by default it never does. */
  maxAttempts?: number;
  /** All of the link's queues share one connection. */
  singleConnection?: boolean;
  /** An ack whose MSA-2 is empty answers the message in flight. */
  acceptEmptyAckId?: boolean;
  /** One plain ack for a batch's first or last message answers the whole batch. */
  acceptBatchAckedOnce?: boolean;
  /** An original-mode ack that comes to one of our listeners answers the message in flight. */
  acceptAckOnListener?: boolean;
  /** AA where CA was due is an error. */
  strictCommitAck?: boolean;
}

/** A link that has a `host`, a port on which to `accept` its receiver, a `url` or a `folder`. */
export type AnyLinkConfig = Omit<LinkConfig, "host"> & { host?: string };

/** How an application treats one kind of message, or all of them. */
export interface MessageConfig {
  /** `./file.ts#export`, or a registered name. */
  handler?: string;
  /** A private incoming queue. */
  queue?: string;
  /** Its incoming queue stops at a message whose handler fails, until an operator starts it. */
  holdOnFailure?: boolean;
  /** In place of `retention.successDays`. */
  retentionDays?: number;
  /** A flag that senders may ask for with `isActive`. */
  inactive?: boolean;
}

/** An entry of the application registry. */
export interface ApplicationConfig extends MessageConfig {
  /** By `TYPE^EVENT`, or by `TYPE^EVENT VERSION`, which goes first. */
  messages?: Record<string, MessageConfig>;
  /** Is given a batch whole. */
  batchHandler?: string;
  /** A private incoming queue for batches. */
  batchQueue?: string;
  /** The link over which its application acks return. */
  returnLink?: string;
  /** Its own listener's port, for the headers that it sends. */
  port?: number;
  /** In place of `timeouts.sequence`. */
  sequenceTimeout?: number;
  /** Is called once when one of its sequence queues has waited too long. */
  sequenceHandler?: string;
}

/** An event protocol of HL7 1.6, with its subscriber protocols. */
export interface ProtocolConfig extends Callbacks {
  /** The sending application. */
  from: string;
  /** MSH-9.1. */
  type: string;
  /** MSH-9.2. */
  event: string;
  /** MSH-9.3. */
  structure?: string;
  /** MSH-12. */
  version?: string;
  /** MSH-1 and MSH-2 together, as the body is written; `|^~\&` by default. */
  delimiters?: string;
  /** MSH-15; `AL` by default. */
  acceptAck?: "AL" | "NE";
  /** MSH-16; `NE` by default. */
  applicationAck?: "AL" | "NE";
  /** By name. One without a link gets a message only when a link is added for it. */
  subscribers: Record<string, { application: string; link?: string }>;
}

/** Who we are. Each is checked on incoming messages only when it is set. */
export interface SiteConfig {
  /** Our station number. */
  station?: string;
  /** Our domain. */
  domain?: string;
  /** `P`, `T` or `D`. */
  processingId?: string;
  /** The port that our headers name; by default the first listener's. */
  port?: number;
}

/** Times, in seconds. */
export interface Timeouts {
  /** For a connection to open. */
  connect: number;
  /** For an acknowledgment. */
  ack: number;
  /** For an unfinished frame, or a write, to make progress. */
  frame: number;
  /** Before a listener closes a silent connection; 0 is never. */
  idle: number;
  /** How long a client listens for an ack that may or may not come. */
  linger: number;
  /** How long a link rests after a failure to connect, and a queue before it first tries a message again. */
  rest: number;
  /** For a handler to end. */
  handler: number;
  /** For a sequence queue's application ack. */
  sequence: number;
  /** For the store's lock. */
  store: number;
  /** For work in flight when the engine closes. */
  shutdown: number;
  /** Between purges. */
  purge: number;
}

/** Bounds on size and number. */
export interface Limits {
  /** The content of one frame. */
  frameBytes: number;
  /** The unfinished frames of all a listener's connections. */
  bufferedBytes: number;
  /** The messages in one frame. */
  batchMessages: number;
  /** Open connections to one listener. */
  connections: number;
  /** Messages taken from a queue before others get their turn. */
  messagesPerTurn: number;
  /** Queues worked at once, in each direction. */
  workers: number;
}

/** Periods, in days. */
export interface Retention {
  /** A message that succeeded is kept this long. */
  successDays: number;
  /** An error that needs no more action, and any batch, is kept this long. */
  errorDays: number;
  /** A frame that a listener refused or could not read is kept this long; by default, until someone acts on it. */
  refusedDays?: number;
  /** A message that is still queued after this long becomes an error. */
  undeliveredDays: number;
  /** A message whose application ack has not come after this long becomes an error. */
  applicationAckDays: number;
  /** Hourly statistics are then summed into days. */
  hourlyStatisticsDays: number;
  /** Daily statistics are then summed into months. */
  dailyStatisticsDays: number;
}

/** The content of `hlo.json` or `hlo.yaml`. */
export interface Config {
  /** The version of this format. */
  version?: 1;
  /** `standard` by default. */
  profile?: Profile;
  /** Who we are. */
  site?: SiteConfig;
  /** Opened when the engine starts. */
  listeners?: AnyListenerConfig[];
  /** By name. */
  links?: Record<string, AnyLinkConfig>;
  /** By name. Every route that matches a message gets it. */
  routes?: Record<string, RouteConfig>;
  /** The application registry, by name. Without one, every application is accepted. */
  applications?: Record<string, ApplicationConfig>;
  /** Event protocols, by name. */
  protocols?: Record<string, ProtocolConfig>;
  /** Is called once when a problem starts, and once when it ends: `./file.ts#export`, or a registered name. */
  onAlert?: string;
  /** Times, in seconds. */
  timeouts?: Partial<Timeouts>;
  /** Bounds on size and number. */
  limits?: Partial<Limits>;
  /** Periods, in days. */
  retention?: Partial<Retention>;
}
