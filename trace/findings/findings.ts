// Every diagnosis: its code, its likely cause and what to change. No finding quotes a message beyond its control id.

/** What is wrong with an exchange. Each part is a plain sentence. */
export interface Finding {
  code: string;
  evidence: string;
  cause: string;
  fix: string;
  /** The message that it is about. */
  controlId?: string;
}

const DIAGNOSES = {
  unframed: [
    "unframed",
    "That end writes HL7 to a plain socket, or with other framing bytes.",
    "Set it to MLLP: 0x0B before each message, and 0x1C 0x0D after it.",
  ],
  noEnd: [
    "unfinished-frame",
    "That end leaves the end bytes out, does not flush them, or was cut off.",
    "Have it end each message with 0x1C 0x0D, and flush.",
  ],
  halfEnd: [
    "unfinished-frame",
    "That end writes 0x1C without the 0x0D that must follow it.",
    "Set its end bytes to 0x1C 0x0D.",
  ],
  oversize: [
    "oversize",
    "The message holds a very large document, or its end bytes are missing.",
    "Raise limits.frameBytes if messages of this size are meant.",
  ],
  lineEnd: [
    "stray-bytes",
    "That end adds a line end or padding to its frames, as println does.",
    "Have it write nothing between 0x1C 0x0D and the next 0x0B.",
  ],
  noise: [
    "stray-bytes",
    "They may be a keep-alive, a banner, or a message that lost its start byte.",
    "Have the sender write nothing outside its frames.",
  ],
  protocol: [
    "not-mllp",
    "The port belongs to another service, or that end is not set to MLLP.",
    "Check the port number, and set both ends to MLLP over TCP.",
  ],
  balancer: [
    "not-mllp",
    "A load balancer puts its own header before the client's bytes.",
    "Turn the PROXY protocol off for this port.",
  ],
  notHl7: [
    "not-hl7",
    "The sender puts something before MSH, or sends another format or UTF-16.",
    "Have each frame start with MSH, BHS or FHS and the delimiters.",
  ],
  tlsOneEnd: [
    "tls-mismatch",
    "One end uses TLS and the other does not.",
    "Turn TLS on at both ends (in hlo, with --tls) or off at both.",
  ],
  certificate: [
    "tls-mismatch",
    "One end does not accept the other's certificate, or got none.",
    "Check --tls-ca, --tls-cert and --tls-server-name, and the certificates' dates.",
  ],
  tlsVersion: [
    "tls-mismatch",
    "One end offers only old versions or ciphers of TLS.",
    "Turn TLS 1.2 or 1.3 on at that end.",
  ],
  lineFeeds: [
    "line-feeds",
    "It went through a text editor or a text-mode transfer, or a value holds a raw line break.",
    "End each segment with CR (0x0D) alone, and write a break in text as \\.br\\.",
  ],
  wrongCharset: [
    "charset-mismatch",
    "The sender writes in one character set and names another.",
    "Make MSH-18 name the set that is really used, or give that set with --charset.",
  ],
  noCharset: [
    "charset-mismatch",
    "Without a known MSH-18 each receiver guesses, and may garble names.",
    "Have the sender fill MSH-18, as in UNICODE UTF-8 or 8859/1, or give --charset.",
  ],
  delimiters: [
    "odd-delimiters",
    "A program has escaped or dropped one of the encoding characters.",
    "Have the sender write MSH-2 as ^~\\&.",
  ],
  batchCount: [
    "batch-count-mismatch",
    "Part of the batch was lost on the way, or the sender counts wrongly.",
    "Compare the batch with the sender's log before you trust it to be whole.",
  ],
  silence: [
    "no-ack",
    "The receiver is slow or stuck, is set not to acknowledge, or expects other framing.",
    "Look for the control id in its log, and compare the ack timeout with the time it needs.",
  ],
  withheld: [
    "no-ack",
    "The trace skipped it, played a fault, or ended first.",
    "The sender still has the message, and should send it again.",
  ],
  otherId: [
    "ack-id-mismatch",
    "The receiver does not copy MSH-10 to MSA-2 as it is, or answers an earlier message.",
    "Have it return each message's MSH-10, unchanged, in MSA-2.",
  ],
  emptyId: [
    "ack-id-mismatch",
    "The receiver does not fill MSA-2.",
    "Have it copy MSH-10 there, or set acceptEmptyAckId on the link.",
  ],
  noMsa: [
    "ack-id-mismatch",
    "The receiver echoes what it gets, or builds its acks without MSA-1.",
    "Have it answer with an MSA that holds a code and the message's MSH-10.",
  ],
  originalOnly: [
    "ack-mode-mismatch",
    "MSH-15 asks for a commit ack, but the receiver works in original mode.",
    "Leave MSH-15 and MSH-16 empty, turn enhanced mode on there, or give --ack-mode original.",
  ],
  enhancedOnly: [
    "ack-mode-mismatch",
    "The message asks for original mode, but the receiver works in enhanced mode.",
    "Put AL in MSH-15, turn enhanced mode off there, or give --ack-mode enhanced.",
  ],
  unasked: [
    "unexpected-ack",
    "The receiver answers whatever MSH-15 and MSH-16 say.",
    "Ask for the acks that it sends, or have it obey those fields: unread acks can block a sender.",
  ],
  secondAck: [
    "unexpected-ack",
    "Both the receiver's engine and its application answer, or an ack is sent twice.",
    "Turn one of them off: a sender may take the spare ack for the next message's.",
  ],
  orphanAck: [
    "unexpected-ack",
    "It is left over from an earlier connection, or was routed to the wrong one.",
    "Have each ack sent on the connection that its message came on.",
  ],
  resent: [
    "duplicate-id",
    "The sender did not get or accept the first ack, or the same file was sent twice.",
    "Check the sender's ack timeout and ack mode; for a test file, use hlo send --new-id.",
  ],
  reused: [
    "duplicate-id",
    "The sender's counter was reset, or its MSH-10 is fixed or made from the time.",
    "Give each message its own MSH-10: many receivers drop a repeat unread.",
  ],
  rejected: [
    "refused",
    "The receiver does not take this type, version, processing id or address, or cannot work now.",
    "Read MSA-3 and ERR in its answer, and compare MSH-3 to MSH-12 with what it expects.",
  ],
  failed: [
    "refused",
    "The receiver found an error in the content, or failed to store or process it.",
    "Read MSA-3 and ERR in its answer, and check the message with hlo validate.",
  ],
  oddCode: [
    "refused",
    "MSA-1 holds none of HL7's six codes, so it cannot count as an acceptance.",
    "Have the receiver answer AA, AE, AR, CA, CE or CR, in capitals.",
  ],
  noApplication: [
    "refused",
    "The receiver has no application, or no handler, for this MSH-5 and message type.",
    "Spell MSH-5 as the receiver does, or register the application there.",
  ],
  processingId: [
    "refused",
    "One end is a test system and the other is in production.",
    "Check that this is the right system, then make MSH-11 agree with it.",
  ],
  facility: [
    "refused",
    "MSH-6 names another facility than the receiver's own.",
    "Check that this is the right system, then put its station or domain in MSH-6.",
  ],
  noControlId: ["refused", "MSH-10 is empty, or a missing field has shifted it.", "Give each message a control id."],
  enhancedDemanded: [
    "refused",
    "The receiver is HLO, which has no original mode.",
    "Put AL in MSH-15, and NE or AL in MSH-16.",
  ],
  closedPort: [
    "connection-refused",
    "Nothing listens on that port, or a firewall rejects the connection.",
    "Check the host and port, and that the peer listens on an address that you can reach.",
  ],
  turnedAway: [
    "connection-refused",
    "The listener's settings do not let this connection in.",
    "Check --allow and limits.connections.",
  ],
  unreachable: [
    "unreachable",
    "The host's name is wrong, the host is down, or a firewall drops the packets.",
    "Check the host and port, the VPN, and the firewall's rule for this machine.",
  ],
  hungUp: [
    "connection-dropped",
    "The receiver failed on the message, expects TLS, or does not allow this client; or a firewall cut in.",
    "Read its log at this time; it may have the message, so send again under the same control id.",
  ],
  left: [
    "connection-dropped",
    "That end crashed, timed out or closed without reading, or a firewall cut in.",
    "Read its log at this time, and compare its timeouts with the times in the trace.",
  ],
} as const satisfies Record<string, readonly [code: string, cause: string, fix: string]>;

/** One code may have several causes. */
export type Diagnosis = keyof typeof DIAGNOSES;

/** Takes each finding as it is made. */
export type Report = (finding: Finding) => void;

export const FINDING_CODES: readonly string[] = [...new Set(Object.values(DIAGNOSES).map(([code]) => code))];

/** The evidence is given as a clause, and becomes a sentence. */
export function finding(diagnosis: Diagnosis, evidence: string, controlId?: string): Finding {
  const [code, cause, fix] = DIAGNOSES[diagnosis];
  return { code, evidence: `${evidence[0].toUpperCase()}${evidence.slice(1)}.`, cause, fix, controlId };
}

// The refusals of HLO, and so of hlo.
const KNOWN_REFUSALS: [RegExp, Diagnosis][] = [
  [/^RECEIVING APPLICATION NOT DEFINED/, "noApplication"],
  [/^SYSTEM PROCESSING ID=/, "processingId"],
  [/^RECEIVING FACILITY IS/, "facility"],
  [/^CONTROL ID MISSING/, "noControlId"],
  [/DOES NOT IMPLEMENT ORIGINAL MODE/, "enhancedDemanded"],
];

/** Why a message was refused, going by MSA-1 and MSA-3. */
export function refusalOf(code: string, text: string): Diagnosis {
  const known = KNOWN_REFUSALS.find(([pattern]) => pattern.test(text));
  return known?.[1] ?? (/^[AC]R$/.test(code) ? "rejected" : /^[AC]E$/.test(code) ? "failed" : "oddCode");
}

/** If the reason is one of TLS, which the transport says in its first words. */
export function tlsFinding(evidence: string, reason: string): Finding | undefined {
  if (!reason.startsWith("TLS failed")) return undefined;
  return finding(
    /certificate/.test(reason) ? "certificate" : /cipher/.test(reason) ? "tlsVersion" : "tlsOneEnd",
    evidence,
  );
}

/** Why a connection could not be made. */
export function connectFinding({ peer, reason }: { peer: string; reason: string }): Finding {
  const evidence = `no connection could be made to ${peer}: ${reason}`;
  return tlsFinding(evidence, reason) ??
    (/refused/i.test(reason)
      ? finding("closedPort", `the connection to ${peer} was refused`)
      : finding("unreachable", evidence));
}

/** Why a listener did not take a connection. */
export function turnedAwayFinding({ peer, reason }: { peer: string; reason: string }): Finding {
  const evidence = `turned ${peer} away: ${reason}`;
  return tlsFinding(evidence, reason) ?? finding("turnedAway", evidence);
}
