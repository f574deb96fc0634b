// The catalogue of findings, the problems that a trace can diagnose: each with its code, likely cause and fix.
import { SEGMENT_NAME } from "../../core/codec/boundaries.ts";
import type { Message } from "../../core/codec/message.ts";
import { own, type Phrase, sentenceOf } from "./phrase.ts";

/** What is wrong with an exchange. Each part is a plain sentence. */
export interface Finding {
  code: string;
  evidence: string;
  /** The evidence in parts, so that what it quotes can be hidden. */
  clause: Phrase;
  cause: string;
  fix: string;
  /** The message that it is about. */
  controlId?: string;
  /** The number of the frame that it is about, if that is not the step before it. */
  frame?: number;
}

const DIAGNOSES = {
  unframed: [
    "unframed",
    "The sender of these bytes writes HL7 without MLLP framing, or with non-standard framing bytes.",
    "Set it to use MLLP: 0x0B before each message, and 0x1C 0x0D after it.",
  ],
  noEnd: [
    "unfinished-frame",
    "The sender of the frame omits the MLLP end bytes, does not flush them, or was cut off.",
    "Have it end each message with 0x1C 0x0D, and then flush the socket.",
  ],
  noFinalCr: [
    "unfinished-frame",
    "The sender of the frame ends it with 0x1C, without the 0x0D that must follow.",
    "Set its MLLP end bytes to 0x1C 0x0D.",
  ],
  oversize: [
    "oversize",
    "The message holds a very large document, or its MLLP end bytes are missing.",
    "If you expect messages of this size, raise limits.frameBytes in the configuration.",
  ],
  lineEnd: [
    "stray-bytes",
    "The sender of these bytes adds a line end or padding after each frame, as println does.",
    "Have it write nothing between 0x1C 0x0D and the next 0x0B.",
  ],
  strayBytes: [
    "stray-bytes",
    "The bytes may be a keep-alive, a banner, or a message that lost its start byte (0x0B).",
    "Have the sender write nothing outside its MLLP frames.",
  ],
  protocol: [
    "not-mllp",
    "The port belongs to another service, or the peer is not set to use MLLP.",
    "Check the port number, and set both ends to MLLP over TCP.",
  ],
  proxyProtocol: [
    "not-mllp",
    "A load balancer puts a PROXY protocol header before the client's bytes.",
    "Turn the PROXY protocol off for this port on the load balancer.",
  ],
  notHl7: [
    "not-hl7",
    "The sender puts something before MSH, sends another format, or encodes the message as UTF-16.",
    "Have it start each frame with MSH, BHS or FHS, followed by the delimiters.",
  ],
  xml: [
    "xml-encoding",
    "The sender writes HL7 v2 in its XML encoding, which hlo does not read.",
    "Set the sender to the pipe-delimited encoding, which its settings may call ER7.",
  ],
  release2: [
    "mllp-release-2",
    "The peer speaks MLLP release 2, in which each frame is answered with a one-byte commit block.",
    "Use --framing mllp2, or set the peer to release 1. If it sends no HL7 ack, add --ack-mode none.",
  ],
  negativeCommit: [
    "refused",
    "The peer speaks MLLP release 2, and could not store the frame.",
    "Read the peer's log for this time, and send the message again.",
  ],
  brokenSegment: [
    "broken-segment",
    "A value holds a raw CR or the frame's end bytes, so a receiver may read only its first part.",
    "Have the sender escape them: a line break as \\.br\\ or \\X0D\\, and 0x1C as \\X1C\\.",
  ],
  oddAckRequest: [
    "odd-ack-request",
    "The sender puts a value of its own in MSH-15 or MSH-16, or its header's fields have shifted.",
    "Have it write AL, NE, SU, ER or nothing there, or choose the acks yourself with --ack-mode.",
  ],
  vistaPeer: [
    "vista-peer",
    "VistA's HLO reads one ack for each message, and expects application acks on a connection to its own listener.",
    "Use --profile vista, and configure a return link for application acks.",
  ],
  tlsOneEnd: [
    "tls-mismatch",
    "One end uses TLS and the other does not.",
    "Turn TLS on at both ends (in hlo, with --tls) or off at both.",
  ],
  certificate: [
    "tls-mismatch",
    "One end does not accept the other's certificate, or did not receive one.",
    "Check --tls-ca, --tls-cert and --tls-server-name, and that no certificate has expired.",
  ],
  tlsVersion: [
    "tls-mismatch",
    "One end offers only outdated TLS versions or ciphers.",
    "Enable TLS 1.2 or 1.3 at that end.",
  ],
  lineFeeds: [
    "line-feeds",
    "The message went through a text editor or a text-mode transfer, or a value holds an unescaped line break.",
    "End each segment with CR (0x0D) alone, and write a line break inside a value as \\.br\\.",
  ],
  wrongCharset: [
    "charset-mismatch",
    "The sender encodes the message in one character set, but declares another.",
    "Have the sender put the character set that it really uses in MSH-18, or name that set with --charset.",
  ],
  noCharset: [
    "charset-mismatch",
    "MSH-18 names no known character set, so each receiver has to guess and may garble names.",
    "Have the sender fill in MSH-18, for example with UNICODE UTF-8 or 8859/1, or name the set with --charset.",
  ],
  delimiters: [
    "odd-delimiters",
    "A program has escaped or dropped one of the encoding characters in MSH-2.",
    "Have the sender write MSH-2 as ^~\\&.",
  ],
  batchCount: [
    "batch-count-mismatch",
    "Part of the batch was lost on the way, or the sender's count is wrong.",
    "Compare the batch with the sender's log to check that no message is missing.",
  ],
  noAck: [
    "no-ack",
    "The receiver is slow or stuck, is set not to send acks, or expects different framing.",
    "Look for the control id in the receiver's log, and check that the ack timeout gives it enough time. If it never acknowledges, use --ack-mode none.",
  ],
  withheld: [
    "no-ack",
    "hlo sent no ack because you skipped it, --fault suppressed it, or the trace ended first.",
    "The sender still has the message, and should send it again.",
  ],
  otherId: [
    "ack-id-mismatch",
    "The receiver does not copy MSH-10 to MSA-2 exactly, or it acknowledged an earlier message.",
    "Have the receiver return each message's MSH-10, unchanged, in MSA-2.",
  ],
  emptyId: [
    "ack-id-mismatch",
    "The receiver leaves MSA-2 empty.",
    "Have the receiver copy MSH-10 to MSA-2, or set acceptEmptyAckId on the link in hlo's configuration.",
  ],
  noMsa: [
    "ack-id-mismatch",
    "The receiver echoes the message back, or builds its acks without MSA-1.",
    "Have the receiver reply with an MSA segment that holds an ack code and the message's MSH-10.",
  ],
  originalOnly: [
    "ack-mode-mismatch",
    "MSH-15 asks for a commit ack, but the receiver works in original mode.",
    "Leave MSH-15 and MSH-16 empty, turn enhanced mode on at the receiver, or use --ack-mode original.",
  ],
  enhancedOnly: [
    "ack-mode-mismatch",
    "The message asks for original mode, but the receiver works in enhanced mode.",
    "Put AL in MSH-15, turn enhanced mode off at the receiver, or use --ack-mode enhanced.",
  ],
  unrequestedAck: [
    "unexpected-ack",
    "The receiver sends acks regardless of MSH-15 and MSH-16.",
    "Have the receiver obey those fields, or ask for the acks that it sends: unread acks can block a sender.",
  ],
  secondAck: [
    "unexpected-ack",
    "The receiver's interface engine and its application each send an ack, or one ack is sent twice.",
    "Turn one of the two acks off, or a sender may mistake the extra one for the next message's ack.",
  ],
  orphanAck: [
    "unexpected-ack",
    "The ack is left over from an earlier connection, or was routed to the wrong connection.",
    "Have each ack sent on the connection on which its message arrived.",
  ],
  resent: [
    "duplicate-id",
    "The sender did not receive or accept the first ack, or the same file was sent twice.",
    "Check the sender's ack timeout and ack mode. To send a test file again, use hlo send --new-id.",
  ],
  resentAfterTwoAcks: [
    "duplicate-id",
    "The message asks for two acks, and its sender may read only one answer for each message, or may have timed out.",
    "Have the receiver send only one (in hlo, with --ack-mode commit or original), and check the sender's ack timeout.",
  ],
  reused: [
    "duplicate-id",
    "The sender's counter was reset, or its MSH-10 is a constant or a timestamp.",
    "Give each message a unique MSH-10, because many receivers discard a message whose id they have seen.",
  ],
  rejected: [
    "refused",
    "The receiver does not accept this message type, version, processing id or addressee, or is unavailable.",
    "Read MSA-3 and ERR in the ack, and compare MSH-3 to MSH-12 with what the receiver expects.",
  ],
  failed: [
    "refused",
    "The receiver found an error in the message, or failed to store or process it.",
    "Read MSA-3 and ERR in the ack, and check the message with hlo validate.",
  ],
  spec: [
    "refused",
    "The message does not meet the receiver's spec, at the places that the refusal names.",
    "Correct those places at the sender. To list every error, run hlo validate --spec with that spec.",
  ],
  unknownAckCode: [
    "refused",
    "MSA-1 is not one of HL7's six ack codes, so hlo cannot count the message as accepted.",
    "Have the receiver put AA, AE, AR, CA, CE or CR in MSA-1, in capitals.",
  ],
  noApplication: [
    "refused",
    "The receiver has no application, or no handler, for this MSH-5 and message type.",
    "Spell MSH-5 as the receiver does, or register the application at the receiver.",
  ],
  processingId: [
    "refused",
    "One end is a test system and the other is in production.",
    "Check that you are sending to the right system, then set MSH-11 to the processing id that it expects.",
  ],
  facility: [
    "refused",
    "MSH-6 does not name the receiver's facility.",
    "Check that you are sending to the right system, then put its station number or domain in MSH-6.",
  ],
  noControlId: [
    "refused",
    "MSH-10 is empty, or a missing field separator has shifted the control id to another field.",
    "Give each message a control id in MSH-10.",
  ],
  unstampedBatch: [
    "refused",
    "VistA reads a batch's processing id from BHS-9 and its control id from BHS-11, and the batch lacks one of them.",
    "Send the batch with hlo send --stamp, which fills them in.",
  ],
  enhancedRequired: [
    "refused",
    "The receiver follows VistA's HLO, which does not support original acknowledgment mode.",
    "Put AL in MSH-15, and NE or AL in MSH-16.",
  ],
  closedPort: [
    "connection-refused",
    "Nothing listens on that port, or a firewall rejects the connection.",
    "Check the host and port, and that the receiver listens on an address that this machine can reach.",
  ],
  refusedAgain: [
    "connection-refused",
    "The receiver took an earlier connection. It has stopped since, or it expects one connection that stays open.",
    "Check that it is still running. If it wants the connection kept, use --connection keep.",
  ],
  notAllowed: [
    "connection-refused",
    "The client's address is not allowed, or the listener has reached its limit of connections.",
    "Check --allow, and limits.connections in the configuration.",
  ],
  unreachable: [
    "unreachable",
    "The host name is wrong, the host is down, or a firewall drops the packets.",
    "Check the host and port, the VPN, and the firewall's rules for this machine.",
  ],
  closedBeforeAck: [
    "connection-dropped",
    "The receiver failed on the message, expects TLS or does not allow this client, or a firewall cut the connection.",
    "Read the receiver's log for this time. It may have the message already, so resend with the same control id.",
  ],
  droppedAfterOne: [
    "connection-dropped",
    "The receiver takes only one message on each connection, or failed on the second.",
    "Send the message again on a new connection. If that works, use --connection per-message.",
  ],
  closedEarly: [
    "connection-dropped",
    "The peer crashed, timed out or closed without reading, or a firewall cut the connection.",
    "Read the peer's log for this time, and compare its timeouts with the times in the trace.",
  ],
  gaveUp: [
    "sender-gave-up",
    "The ack took longer than the sender waits, or the sender reads no acks. It may send the message again.",
    "Raise the sender's ack timeout, or make the receiver answer sooner. If it reads no acks, use --ack-mode none.",
  ],
  closesAfterEach: [
    "closes-after-each",
    "The receiver takes one message on each connection, and then hangs up.",
    "Have the sender connect anew for each message (in hlo, with --connection per-message).",
  ],
  idleDrop: [
    "idle-drop",
    "A firewall, a NAT device or the peer forgot the connection while it was idle.",
    "Turn on TCP keep-alive with a shorter time than the firewall's idle timeout, or close idle connections.",
  ],
  zeroWindow: [
    "peer-not-reading",
    "The program at that end has stopped reading: it is stuck or overloaded, or never reads its acks.",
    "Read that program's log for this time. The network is delivering the bytes.",
  ],
  captureGap: [
    "capture-gap",
    "The capture missed packets, or saw only one direction. Frames that the gap cut are not shown.",
    "Capture again nearer to one end, with a filter for the port and a larger buffer (tcpdump -B).",
  ],
  snapped: [
    "capture-truncated",
    "The capture kept only the start of each packet. Frames that were cut are not shown.",
    "Capture whole packets, with tcpdump -s 0 or pktmon --pkt-size 0.",
  ],
  cutFile: [
    "capture-truncated",
    "The file was copied while it was being written, or the capturing program was killed.",
    "Stop the capture with Ctrl-C, and copy the file again.",
  ],
} as const satisfies Record<string, readonly [code: string, cause: string, fix: string]>;

/** One code may have several causes. */
export type Diagnosis = keyof typeof DIAGNOSES;

/** Takes each finding as it is made. */
export type Report = (finding: Finding) => void;

export const FINDING_CODES: readonly string[] = [...new Set(Object.values(DIAGNOSES).map(([code]) => code))];

/** The evidence is given as a clause, and becomes a sentence. */
export function finding(diagnosis: Diagnosis, clause: Phrase, controlId?: string): Finding {
  const [code, cause, fix] = DIAGNOSES[diagnosis];
  return { code, evidence: sentenceOf(clause), clause, cause, fix, controlId };
}

/** The finding under its own code, with the cause and fix of a diagnosis that explains it better. */
export function explainedBy(diagnosis: Diagnosis, found: Finding): Finding {
  const [, cause, fix] = DIAGNOSES[diagnosis];
  return { ...found, cause, fix };
}

// The refusals of HLO, and so of hlo.
const KNOWN_REFUSALS: [RegExp, Diagnosis][] = [
  [/^RECEIVING APPLICATION NOT DEFINED/, "noApplication"],
  [/^SYSTEM PROCESSING ID=/, "processingId"],
  [/^RECEIVING FACILITY IS/, "facility"],
  [/^CONTROL ID MISSING/, "noControlId"],
  [/DOES NOT IMPLEMENT ORIGINAL MODE/, "enhancedRequired"],
];

/** A reason that starts with its place, as in `PID-3: ...`. */
const PLACED = new RegExp(String.raw`^${SEGMENT_NAME}(?:-\d|\[\d|:| \()`);

/** Why a message was refused, going by MSA-1, and by MSA-3 with what ERR adds to it. */
export function diagnoseRefusal(code: string, text: string): Diagnosis {
  const known = KNOWN_REFUSALS.find(([pattern]) => pattern.test(text));
  // A rejection for the header is about whom the receiver serves, and not about a spec.
  const isPlaced = PLACED.test(text) && (/^[AC]E$/.test(code) || (/^[AC]R$/.test(code) && !text.startsWith("MSH")));
  return known?.[1] ??
    (isPlaced ? "spec" : /^[AC]R$/.test(code) ? "rejected" : /^[AC]E$/.test(code) ? "failed" : "unknownAckCode");
}

/** Why a sender repeats a message. */
export function diagnoseResend(message: Message | undefined): Diagnosis {
  const { acceptAck, applicationAck } = message?.header ?? {};
  return acceptAck === "AL" && applicationAck === "AL" ? "resentAfterTwoAcks" : "resent";
}

const TLS_FAILURES = new Map<string | undefined, Diagnosis>([
  ["tls-certificate", "certificate"],
  ["tls-version", "tlsVersion"],
  ["tls-handshake", "tlsOneEnd"],
]);

type PeerFailure = { peer: string; code?: string; reason: string };

/** If the code is that of a failure of TLS. */
export function tlsFinding(evidence: Phrase, code: string | undefined): Finding | undefined {
  return TLS_FAILURES.has(code) ? finding(TLS_FAILURES.get(code)!, evidence) : undefined;
}

/** Why a connection could not be made. `afterOurClose` says that we ended the last one to that peer. */
export function connectFinding({ peer, code, reason }: PeerFailure, afterOurClose = false): Finding {
  const evidence = own(`no connection could be made to ${peer}: ${reason}`);
  return tlsFinding(evidence, code) ??
    (code === "connection-refused"
      ? finding(afterOurClose ? "refusedAgain" : "closedPort", own(`the connection to ${peer} was refused`))
      : finding("unreachable", evidence));
}

/** Why a listener did not take a connection. */
export function peerRefusedFinding({ peer, code, reason }: PeerFailure): Finding {
  const evidence = own(`refused a connection from ${peer}: ${reason}`);
  return tlsFinding(evidence, code) ?? finding("notAllowed", evidence);
}
