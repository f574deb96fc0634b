// Reads a message's MSH, or a batch's BHS, into an object with named fields.
import type { Delimiters } from "./delimiters.ts";
import { part, parts } from "./parts.ts";

/** HD, a hierarchic designator: the name of a facility or an application. */
export interface HierarchicDesignator {
  /** The local name; at the VA, a station number. */
  namespaceId: string;
  /** The global name, such as a domain or an OID. */
  universalId: string;
  /** The kind of global name, such as DNS or ISO. */
  universalIdType: string;
}

/** A message's MSH, or a batch's BHS. Every value is unescaped, and "" if absent. */
export interface Header {
  /** Which segment this was read from. */
  readonly segment: "MSH" | "BHS" | "FHS";
  /** Field 3, its first component. */
  readonly sendingApplication: string;
  /** Field 4. */
  readonly sendingFacility: Readonly<HierarchicDesignator>;
  /** Field 5, its first component. */
  readonly receivingApplication: string;
  /** Field 6. */
  readonly receivingFacility: Readonly<HierarchicDesignator>;
  /** Field 7, as written. */
  readonly time: string;
  /** Field 8. */
  readonly security: string;
  /** MSH-9.1, such as ADT. */
  readonly type: string;
  /** MSH-9.2, such as A08. */
  readonly event: string;
  /** MSH-9.3, such as ADT_A01. */
  readonly structure: string;
  /** MSH-10 or BHS-11, with all its parts. */
  readonly controlId: string;
  /** MSH-11.1, or from HLO's BHS-9. */
  readonly processingId: string;
  /** MSH-11.2. */
  readonly processingMode: string;
  /** MSH-12.1. */
  readonly version: string;
  /** MSH-14. */
  readonly continuationPointer: string;
  /** MSH-15, or from HLO's BHS-9. */
  readonly acceptAck: string;
  /** MSH-16, or from HLO's BHS-9. */
  readonly applicationAck: string;
  /** MSH-17. */
  readonly country: string;
  /** MSH-18, its first repetition. `Message.charset` is the set that was really used. */
  readonly charset: string;
  /** BHS-12: the batch that this one answers. */
  readonly referenceControlId: string;
  /** Whether BHS-9 holds HLO's processing id and acknowledgment types. */
  readonly hloBatch: boolean;
}

const PROCESSING_ID = "PROCESSING ID=";
const ACCEPT_ACK = "ACCEPT ACK TYPE=";
const APPLICATION_ACK = "APP ACK TYPE=";

/** BHS-9 as HLO writes it, last space included. */
export function hloBatchName(processingId: string, acceptAck: string, applicationAck: string): string {
  return `${PROCESSING_ID}${processingId} ${ACCEPT_ACK}${acceptAck} ${APPLICATION_ACK}${applicationAck} `;
}

function after(name: string, key: string, length: number): string {
  const at = name.indexOf(key);
  return at < 0 ? "" : name.slice(at + key.length, at + key.length + length).trim();
}

/** A header as written. Of its fields the name comes first, so MSH-2 is at 1, and MSH-20 is the last. */
export interface WrittenHeader {
  readonly text: string;
  readonly fields: readonly string[];
}

export function splitHeader(text: string, d: Delimiters): WrittenHeader {
  return { text, fields: text.split(d.field, 20) };
}

/** Reads an MSH, BHS or FHS segment. */
export function readHeader({ text, fields }: WrittenHeader, d: Delimiters, unescape: (text: string) => string): Header {
  // The first escape character is the one that MSH-2 declares.
  const escaped = text.includes(d.escape, 5 + (fields[1]?.length ?? 0));
  const plain = (written: string): string => escaped ? unescape(written) : written;
  // Senders leave & and ~ unescaped in names such as R&D, and cutting there would make two names or ids one.
  const value = (field: number, component = 1): string => {
    const written = fields[field - 1];
    return written ? plain(part(written, d.component, component)) : "";
  };
  const facility = (field: number): HierarchicDesignator => {
    const [namespaceId, universalId = "", universalIdType = ""] = parts(fields[field - 1] ?? "", d.component, 3);
    return {
      namespaceId: plain(namespaceId),
      universalId: plain(universalId),
      universalIdType: plain(universalIdType),
    };
  };
  const segment = text.slice(0, 3) as Header["segment"];
  const single = segment === "MSH";
  const msh = single ? value : () => "";
  const name = segment === "BHS" ? value(9) : "";
  return {
    segment,
    sendingApplication: value(3),
    sendingFacility: facility(4),
    receivingApplication: value(5),
    receivingFacility: facility(6),
    time: value(7),
    security: value(8),
    type: msh(9),
    event: msh(9, 2),
    structure: msh(9, 3),
    controlId: plain(fields[single ? 9 : 10] ?? ""),
    processingId: single ? value(11) : after(name, PROCESSING_ID, 1),
    processingMode: msh(11, 2),
    version: msh(12),
    continuationPointer: msh(14),
    acceptAck: single ? value(15) : after(name, ACCEPT_ACK, 2),
    applicationAck: single ? value(16) : after(name, APPLICATION_ACK, 2),
    country: msh(17),
    charset: part(msh(18), d.repetition, 1),
    referenceControlId: single ? "" : plain(fields[11] ?? ""),
    hloBatch: name !== "" && [PROCESSING_ID, ACCEPT_ACK, APPLICATION_ACK].some((key) => name.includes(key)),
  };
}
