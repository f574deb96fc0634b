// The names of the standard's segments, for telling the start of a segment from a word of three capitals.
import { HEADER_NAME, keyOf, nameKey } from "../../codec/boundaries.ts";

/** Those of everyday messages, less the ones that are also everyday words. */
const COMMON = "AIG AIP AL1 BHS BTS DG1 ERR EVN FHS FT1 FTS GT1 IN1 IN2 IN3 MFE MFI MRG MSA MSH NK1 NTE OBR OBX ORC " +
  "PD1 PID PR1 PV1 PV2 QAK QPD QRD QRF RCP RGS ROL RXA RXC RXD RXE RXO RXR SCH SFT SPM TQ1 TXA";
const OTHERS = "ABS ACC ADD ADJ AFF AIL AIS APR ARQ ARV AUT BLC BLG BPO BPX BTX CDM CER CM0 CM1 CM2 CNS CON CSP CSR " +
  "CSS CTD CTI DB1 DMI DRG DSC DSP ECD ECR EDU EQL EQP EQU ERQ FAC GOL GP1 GP2 IAM IAR IIM ILT INV IPC IPR ISD ITM " +
  "IVC IVT LAN LCC LCH LDP LOC LRL MFA NCK NDS NPU NSC NST ODS ODT OM1 OM2 OM3 OM4 OM5 OM6 OM7 ORG OVR PAC PCE PCR " +
  "PDA PDC PEO PES PKG PMT PRA PRB PRC PRD PRT PSG PSH PSL PSS PTH PYE QCK QID QRI RDF RDT REL RF1 RFI RMI RQ1 RQD " +
  "RXG SAC SCD SCP SDD SHP SID SLT SPR STF STZ TCC TCD TQ2 UAC UB1 UB2 URD URS VAR VND VTQ";

const COMMON_NAMES = new Set(COMMON.split(" "));
/** A bit for each key. The reader asks at every segment, and a `Set` takes several times as long. */
const STANDARD_KEYS = new Uint8Array((nameKey("ZZZ", 0) >> 3) + 1);
for (const key of `${COMMON} ${OTHERS}`.split(" ").map((name) => nameKey(name, 0))) {
  STANDARD_KEYS[key >> 3] |= 1 << (key & 7);
}
const CAPITAL_Z = 0x5a;
const CAPITAL_A = 0x41;
const BAR = 0x7c;
const SIGN_OF_SPELLING = /(?:[>\]};$]|(?:[\\#\xe2]|[0_][xX])[^|]{0,5}|\^[JMjm])$/;

/** A header with the usual delimiters, or with what quoting and escaping make of them. */
export const USUAL_HEADER = new RegExp(String.raw`${HEADER_NAME}\|\^~(\\+)(&(?:amp;)*|&#0*38;|&#x0*26;|\\+u0026)#?\|`);

/** A header with the usual delimiters, or with any five that differ. */
export const ANY_HEADER = new RegExp(
  USUAL_HEADER.source +
    String.raw`|${HEADER_NAME}(?<field>[^\w\s])(?:(?!\k<field>)(?<mark>[^\w\s])(?!\k<mark>)){4,5}\k<field>`,
);

/** Whether nearly every use of this name, before a field separator, is a segment. */
export function isCommonName(name: string): boolean {
  return COMMON_NAMES.has(name);
}

/** Whether this is the name of a standard segment or of a Z segment. */
export function isKnownName(name: string): boolean {
  return name.length === 3 && (isStandardKey(nameKey(name, 0)) || /^Z[A-Z0-9]{2}$/.test(name));
}

/** Whether this is the `nameKey` of a standard segment. */
export function isStandardKey(key: number): boolean {
  return key >> 3 < STANDARD_KEYS.length && (STANDARD_KEYS[key >> 3] & 1 << (key & 7)) !== 0;
}

/** Whether a known segment's name, and more than that, stands in the field that ends at a bar. */
export function mayHideLineEnd(bytes: Uint8Array, bar: number): boolean {
  if (bytes[bar - 3] < CAPITAL_A || bytes[bar - 4] === BAR) return false;
  const a = bytes[bar - 3], b = bytes[bar - 2], c = bytes[bar - 1];
  return a === CAPITAL_Z ? isKnownName(String.fromCharCode(a, b, c)) : isStandardKey(keyOf(a, b, c));
}

/** A quick test, true of every header with the usual delimiters that `LineEndRestorer` would not leave alone. */
export function mayHideLineEnds(header: Uint8Array): boolean {
  for (let at = 8; at < header.length; at++) if (header[at] === BAR && mayHideLineEnd(header, at)) return true;
  return false;
}

/** A quick test, true of every line that ends in a spelled line end or end byte. */
export function mayEndSpelled(text: string, end: number = text.length): boolean {
  return SIGN_OF_SPELLING.test(text.slice(Math.max(end - 8, 0), end));
}

/** Whether a common segment seems to start somewhere in this text. */
export function holdsSegment(text: string, field: string): boolean {
  return text.split(field, 20).slice(0, -1).some((part) => isCommonName(part.slice(-3)) && part.slice(-3) !== "ERR");
}
