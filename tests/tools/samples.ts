import { parse } from "../../mod.ts";

/** A message of one type and version, with these segments after its header. */
export function message(type: string, version: string, ...segments: string[]) {
  return parse([`MSH|^~\\&|APP|FAC|||20260102030405||${type}|ID1|T|${version}`, ...segments, ""].join("\r"));
}

export const PID = "PID|1||4711^^^FAC^MR||ZZTEST^ANNA||19800229|F";
export const OBR = "OBR|1|||2345-7^Glucose^LN";

/** A result in 2.5.1, with these segments after its OBR. */
export function result(...segments: string[]) {
  return message("ORU^R01", "2.5.1", PID, OBR, ...segments);
}
