// The catalogue of findings, the problems that a trace can diagnose: each with its code, likely cause and fix.
// Evidence states only what was seen. A cause that does not follow from it says "probably" or "may". No fix names a
// setting under which a lost message would pass for a delivered one.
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
    "The sender of the frame may omit the MLLP end bytes, may not flush them, or was cut off.",
    "Have it end each message with 0x1C 0x0D, and then flush the socket.",
  ],
  noFinalCr: [
    "unfinished-frame",
    "The sender of the frame probably ends it with 0x1C, without the 0x0D that must follow.",
    "Set its MLLP end bytes to 0x1C 0x0D.",
  ],
  oversize: [
    "oversize",
    "The message probably holds a very large document, or its MLLP end bytes are missing.",
    "If you expect messages of this size, raise limits.frameBytes in the configuration.",
  ],
  lineEnd: [
    "stray-bytes",
    "The sender of these bytes probably adds a line end or padding after each frame, as println does.",
    "Have it write nothing between 0x1C 0x0D and the next 0x0B.",
  ],
  strayBytes: [
    "stray-bytes",
    "The bytes may be a keep-alive, a banner, or a message that lost its start byte (0x0B).",
    "Have the sender write nothing outside its MLLP frames.",
  ],
  protocol: [
    "not-mllp",
    "The port probably belongs to another service, or the peer is not set to use MLLP.",
    "Check the port number, and set both ends to MLLP over TCP.",
  ],
  proxyProtocol: [
    "not-mllp",
    "A load balancer probably puts a PROXY protocol header before the client's bytes.",
    "Turn the PROXY protocol off for this port on the load balancer.",
  ],
  notHl7: [
    "not-hl7",
    "The sender may put something before MSH, send another format, or encode the message as UTF-16.",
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
    "Use --framing mllp2, or set the peer to release 1. If its commit block is its only answer, add --ack-mode none as well.",
  ],
  release1: [
    "mllp-release-2",
    "The peer probably speaks MLLP release 1, which has no commit blocks.",
    "Leave out --framing mllp2, or set the peer to release 2.",
  ],
  negativeCommit: [
    "refused",
    "The peer speaks MLLP release 2, and probably could not store the frame.",
    "Read the peer's log for this time, and send the message again.",
  ],
  brokenSegment: [
    "broken-segment",
    "A value probably holds a raw CR or the frame's end bytes, so a receiver may read only its first part.",
    "Have the sender escape them: a line break as \\.br\\ or \\X0D\\, and 0x1C as \\X1C\\.",
  ],
  oddAckRequest: [
    "odd-ack-request",
    "The sender may put a value of its own in MSH-15 or MSH-16, or its header's fields have shifted.",
    "Have it write AL, NE, SU, ER or nothing there, or choose the acks yourself with --ack-mode original or enhanced.",
  ],
  sequenceNumbers: [
    "sequence-numbers",
    "The sender may use HL7's sequence number protocol, which hlo does not follow: it checks no number, and puts none in MSA-4.",
    "If the sender waits for MSA-4, turn the protocol off there. If it only numbers its messages, look for gaps with hlo get MSH-13.",
  ],
  vistaPeer: [
    "vista-peer",
    "VistA's HLO reads one ack for each message, and expects application acks on a connection to its own listener.",
    "Use --profile vista, and configure a return link for application acks.",
  ],
  tlsOneEnd: [
    "tls-mismatch",
    "One end probably uses TLS, and the other does not.",
    "Turn TLS on at both ends (in hlo, with --tls) or off at both.",
  ],
  certificate: [
    "tls-mismatch",
    "One end does not accept the other's certificate, or did not receive one.",
    "Unless the reason names a cure, check --tls-ca, --tls-cert and --tls-server-name, and that no certificate has expired.",
  ],
  tlsVersion: [
    "tls-mismatch",
    "The two ends have no TLS version or cipher in common, probably because one offers only outdated ones.",
    "At that end, enable TLS 1.3, or TLS 1.2 with ECDHE and AES-GCM. If it has neither, put a proxy such as stunnel before it.",
  ],
  lineFeeds: [
    "line-feeds",
    "The message probably went through a text editor or a text-mode transfer, or a value holds an unescaped line break.",
    "End each segment with CR (0x0D) alone, and write a line break inside a value as \\.br\\.",
  ],
  wrongCharset: [
    "charset-mismatch",
    "The sender probably encodes the message in one character set, but declares another.",
    "Have the sender put the character set that it really uses in MSH-18, or name that set with --charset.",
  ],
  noCharset: [
    "charset-mismatch",
    "MSH-18 names no known character set, so each receiver has to guess and may garble names.",
    "Have the sender fill in MSH-18, for example with UNICODE UTF-8 or 8859/1, or name the set with --charset.",
  ],
  delimiters: [
    "odd-delimiters",
    "A program has probably escaped or dropped one of the encoding characters in MSH-2.",
    "Have the sender write MSH-2 as ^~\\&.",
  ],
  batchCount: [
    "batch-count-mismatch",
    "Part of the batch may have been lost on the way, or the sender's count is wrong.",
    "Compare the batch with the sender's log to check that no message is missing.",
  ],
  batchAckedOnce: [
    "batch-acked-once",
    "The receiver probably answers a whole batch with one message's ack, as Mirth does. That ack says nothing of the other messages, which it may have all the same.",
    "Check in the receiver's log that it has them before you send any again. Then send messages one by one, or, if it always takes the whole batch, use --accept-batch-acked-once (acceptBatchAckedOnce on a link).",
  ],
  noAck: [
    "no-ack",
    "The receiver may be slow or stuck, may be set not to send acks, or may expect different framing.",
    "Look for the control id in the receiver's log. If it is there, have the receiver acknowledge, and check that the ack timeout gives it enough time. If not, send the message again.",
  ],
  applicationAckOwed: [
    "application-ack-owed",
    "The ack may have come after the trace ended, or on a return link that the trace does not see. Otherwise the receiver has not processed the message, or cannot reach the sender.",
    "Trace for longer, with the sender's listening port too. If the ack is still missing, look for the control id in the receiver's log and outgoing queue.",
  ],
  withheld: [
    "no-ack",
    "No ack left hlo, probably because you skipped it, --fault suppressed it, or the trace ended first.",
    "Check that the sender sends the message again.",
  ],
  otherId: [
    "ack-id-mismatch",
    "The receiver may not copy MSH-10 to MSA-2 exactly, or it acknowledged an earlier message.",
    "Have the receiver return each message's MSH-10, unchanged, in MSA-2.",
  ],
  emptyId: [
    "ack-id-mismatch",
    "The receiver leaves MSA-2 empty.",
    "Have the receiver copy MSH-10 to MSA-2. If it cannot, and gives exactly one ack for each message, set acceptEmptyAckId on the link in hlo's configuration.",
  ],
  noMsa: [
    "ack-id-mismatch",
    "The receiver may echo the message back, or build its acks without MSA-1.",
    "Have the receiver reply with an MSA segment that holds an ack code and the message's MSH-10.",
  ],
  originalOnly: [
    "ack-mode-mismatch",
    "MSH-15 asks for a commit ack, but the receiver probably works in original mode.",
    "Leave MSH-15 and MSH-16 empty, turn enhanced mode on at the receiver, or use --ack-mode original.",
  ],
  enhancedOnly: [
    "ack-mode-mismatch",
    "The message asks for original mode, but the receiver probably works in enhanced mode.",
    "Put AL in MSH-15, turn enhanced mode off at the receiver, or use --ack-mode enhanced.",
  ],
  unrequestedAck: [
    "unexpected-ack",
    "The receiver probably sends acks regardless of MSH-15 and MSH-16.",
    "Have the receiver obey those fields, or ask for the acks that it sends: unread acks can block a sender.",
  ],
  secondAck: [
    "unexpected-ack",
    "The receiver's interface engine and its application may each send an ack, or one ack is sent twice.",
    "Have the receiver send only the ack that tells the outcome, or a sender may mistake the extra one for the next message's ack.",
  ],
  orphanAck: [
    "unexpected-ack",
    "The ack may be left over from an earlier connection, may have been routed to the wrong one, or answers a message from before the trace.",
    "Have each ack sent on the connection on which its message arrived, unless it is an application ack on a return link.",
  ],
  ackElsewhere: [
    "unexpected-ack",
    "In original mode the sender waits on the message's own connection, so it probably never reads this ack.",
    "Have the receiver answer on that connection, or ask for an application ack in MSH-16.",
  ],
  extraAckUnread: [
    "extra-ack-unread",
    "The sender probably reads one answer for each message, as Mirth's queue does. It then takes a message's application ack for the next one's answer, and may mark good messages as errors, or refused ones as sent.",
    "Have the receiver send only the commit ack (in hlo, with --ack-mode commit), and watch for failed messages at the receiver. Or have the sender ask for one ack in MSH-15 and MSH-16.",
  ],
  resent: [
    "duplicate-id",
    "The sender may have sent the message again, or the same file was sent twice. A device that never changes MSH-10 may instead have repeated a reading.",
    "If each copy is a new reading, listen with --duplicates exact. Otherwise check the sender's ack timeout and ack mode. To send a test file again, use hlo send --new-id.",
  ],
  resentAfterTwoAcks: [
    "duplicate-id",
    "The message asks for two acks, and its sender may read only one answer for each message, or may have timed out. A device that never changes MSH-10 may instead have repeated a reading.",
    "If each copy is a new reading, listen with --duplicates exact. Otherwise have the receiver send only one ack (in hlo, with --ack-mode commit or original), and check the sender's ack timeout.",
  ],
  retimed: [
    "duplicate-id",
    "The first copy was accepted. A device that never changes MSH-10 may have repeated a reading, or the sender stamps a new time on what it sends again.",
    "If each copy is a new reading, listen with --duplicates exact, or it is dropped as a duplicate. Otherwise check the sender's ack timeout.",
  ],
  reused: [
    "duplicate-id",
    "The sender's counter may have been reset, or its MSH-10 is a constant or a timestamp.",
    "Give each message a unique MSH-10, because many receivers discard a message whose id they have seen.",
  ],
  ambiguousAck: [
    "duplicate-id",
    "Several senders or receivers use the same control id, and the ack's header and addresses do not tell them apart.",
    "Have the receiver name itself and the sender in MSH-3 to MSH-6 of its acks, or give each sender control ids of its own.",
  ],
  rejected: [
    "refused",
    "The receiver may not accept this message type, version, processing id or addressee, or may be unavailable.",
    "Go by the reason in the ack, and compare MSH-3 to MSH-12 with what the receiver expects.",
  ],
  failed: [
    "refused",
    "The receiver probably found an error in the message, or failed to store or process it.",
    "Go by the reason in the ack, and check the message with hlo validate.",
  ],
  spec: [
    "refused",
    "The message probably does not meet the receiver's spec, at the places that the refusal names.",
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
    "One end is probably a test system, and the other in production.",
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
    "The receiver took an earlier connection. It may have stopped since, or it expects one connection that stays open.",
    "Check that it is still running. If it wants the connection kept, use --connection keep.",
  ],
  notAllowed: [
    "connection-refused",
    "The client's address is not allowed, or the listener has reached its limit of connections.",
    "Check --allow, and limits.connections in the configuration.",
  ],
  unreachable: [
    "unreachable",
    "The host name may be wrong, the host may be down, or a firewall drops the packets.",
    "Check the host and port, the VPN, and the firewall's rules for this machine.",
  ],
  closedBeforeAck: [
    "connection-dropped",
    "The receiver may have restarted or failed on the message, may expect TLS or not allow this client, or a firewall cut the connection.",
    "Read the receiver's log for this time. It may have the message already, so resend with the same control id.",
  ],
  droppedAfterOne: [
    "connection-dropped",
    "The receiver may take only one message on each connection, or it restarted, or failed on the second.",
    "Send the message again on a new connection. If that works, use --connection per-message.",
  ],
  resetAfterTwoAcks: [
    "connection-dropped",
    "The sender got two acks for each message, and may have closed with some unread. If it reads one answer for each message, it takes an application ack for the next message's answer. Some programs and firewalls end every connection with a reset.",
    "To find out, have it send a dozen messages to hlo server-trace --fault delay=1, and look for extra-ack-unread.",
  ],
  closedEarly: [
    "connection-dropped",
    "The peer may have crashed, timed out or closed without reading, or a firewall cut the connection.",
    "Read the peer's log for this time, and compare its timeouts with the times in the trace.",
  ],
  gaveUp: [
    "sender-gave-up",
    "The ack probably took longer than the sender waits, or the sender reads no acks. It may send the message again.",
    "Raise the sender's ack timeout, or make the receiver answer sooner. A sender that reads no acks never learns of a refusal, so have it read them.",
  ],
  closesAfterEach: [
    "closes-after-each",
    "The receiver may take only one message on each connection, or it restarted just then.",
    "If it happens each time, have the sender connect anew for each message (in hlo, with --connection per-message).",
  ],
  idleDrop: [
    "idle-drop",
    "A firewall, a NAT device or the peer probably forgot the connection while it was idle.",
    "Turn on TCP keep-alive with a shorter time than the firewall's idle timeout, or close idle connections.",
  ],
  packetsLost: [
    "packets-lost",
    "The network probably drops these packets or their TCP acks, or the other machine has gone. If only large messages fail, a link on the way probably has a smaller MTU, as VPNs do.",
    "Capture at the other end too, to see what arrives. If only large packets are lost, lower the MTU or clamp the TCP MSS. Then check that the message is sent again.",
  ],
  neverArrived: [
    "packets-lost",
    "The network probably dropped these packets before they reached the capture. If only large messages fail, a link on the way probably has a smaller MTU, as VPNs do.",
    "Capture at the other end too, to see what leaves. If only large packets are lost, lower the MTU or clamp the TCP MSS. Then check that the message is sent again.",
  ],
  zeroWindow: [
    "peer-not-reading",
    "The program at that end has stopped reading: it may be stuck or overloaded, or never reads its acks.",
    "Read that program's log for this time. The network is delivering the bytes.",
  ],
  captureGap: [
    "capture-gap",
    "The capture probably missed packets, saw only one direction, or lacks one of its files. Frames that the gap cut are not shown.",
    "Capture again nearer to one end, with a filter for the port and a larger buffer (tcpdump -B).",
  ],
  fragmentsMissing: [
    "capture-gap",
    "The capture probably lacks some IP fragments: a filter for a port passes only the first of each packet. Frames that the gap cut are not shown.",
    "Capture again with a filter for the host in place of the port.",
  ],
  httpFailure: [
    "http-failure",
    "The server's response had no ack for the message, or no response came.",
    "Change the setting that the error names. If none is, ask the server's operator what the status means.",
  ],
  overHttp: [
    "not-mllp",
    "These systems exchange HL7 over HTTP, and hlo reads only MLLP and its like from a capture.",
    "Save the bodies with tshark --export-objects http,FOLDER, and read that folder with the file commands.",
  ],
  snapped: [
    "capture-truncated",
    "The capture kept only the start of each packet. Frames that were cut are not shown.",
    "Capture whole packets, with tcpdump -s 0 or pktmon --pkt-size 0.",
  ],
  damagedFile: [
    "capture-truncated",
    "The file was probably copied as text, or cut off.",
    "Copy it again in binary mode, or repair it with pcapfix.",
  ],
  cutFile: [
    "capture-truncated",
    "The file was probably copied while it was being written, or the capturing program was killed.",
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

export const RELEASE_1: Finding = finding("release1", own("the server sent an HL7 ack with no commit block before it"));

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

/** A response has one ack, of either kind, or a status in its place. A connection may end after any response. */
const ONLY_OF_MLLP: Diagnosis[] = [
  "noAck",
  "applicationAckOwed",
  "originalOnly",
  "enhancedOnly",
  "unrequestedAck",
  "closedBeforeAck",
  "closesAfterEach",
  "closedEarly",
];

export function holdsOverHttp({ code }: Finding): boolean {
  return ONLY_OF_MLLP.every((diagnosis) => DIAGNOSES[diagnosis][0] !== code);
}
