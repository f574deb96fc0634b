// Fault injection: parses `--fault`, and writes a frame with those faults. Nothing is random, so a run can be repeated.
import { ACK_CODES, type AckCode } from "../../codec/ack.ts";
import { concatBytes } from "../../codec/charsets/charset.ts";
import { parseCondition } from "../../codec/condition.ts";
import { HloError } from "../../base/errors.ts";
import { type Message, parse } from "../../codec/message.ts";
import { secondsOf } from "../config/duration.ts";
import { SECOND_MS } from "../config/settings.ts";
import type { Arrival, ArrivalChoice, ChosenAck, Transmission } from "./hooks.ts";
import { frame } from "../../net/mllp/frames.ts";
import type { Framing } from "../../net/mllp/framing.ts";

type Side = "client" | "server";

const CHUNK_GAP_MS = 20;
const MAX_CHUNKS = 1000;

/** Each fault, with the form of its value and the value that it has if none is given. */
const KINDS = {
  "ack": { usage: "ack=CODE[:TEXT]", value: new RegExp(`^(${ACK_CODES.join("|")})(:.*)?$`, "i"), serverOnly: true },
  "wrong-id": { usage: "wrong-id[=ID]", value: /^/, defaultValue: "WRONG-ID", serverOnly: true },
  "delay": { usage: "delay=SECONDS", value: { test: (text: string) => secondsOf(text) !== undefined } },
  "silence": { usage: "silence" },
  "drop": { usage: "drop" },
  "cut": { usage: "cut" },
  "split": { usage: "split[=PIECES]", value: /^([2-9]|[1-9]\d+)$/, defaultValue: "3" },
  "double": { usage: "double" },
  "stray": { usage: "stray[=TEXT]", value: /./, defaultValue: "stray\r\n" },
  "unframed": { usage: "unframed" },
} satisfies Record<string, FaultSyntax>;

interface FaultSyntax {
  usage: string;
  value?: Pick<RegExp, "test">;
  defaultValue?: string;
  serverOnly?: boolean;
}

export interface Fault {
  kind: keyof typeof KINDS;
  value: string;
  /** Without its condition, which may name a patient. */
  label: string;
  /** `number` counts the messages of the whole trace from 1. */
  applies(message: Message, number: number): boolean;
}

/** The faults that a side can play, as they are typed. */
export function faultUsage(side: Side): string {
  const kinds = Object.values<FaultSyntax>(KINDS).filter((kind) => side === "server" || !kind.serverOnly);
  return kinds.map(({ usage }) => usage).join(", ");
}

/** Reads `KIND[=VALUE][@N|@CONDITION]`. */
export function parseFault(text: string, side: Side): Fault {
  const [, label, name, given, when] = /^(([^=@]*)(?:=([^@]*))?)(?:@(.*))?$/s.exec(text)!;
  const kind: FaultSyntax | undefined = Object.hasOwn(KINDS, name) ? KINDS[name as Fault["kind"]] : undefined;
  const refusal = (why: string): HloError =>
    new HloError(`cannot play the fault "${label}": ${why}`, { hint: `The faults here are ${faultUsage(side)}.` });
  if (!kind) throw refusal("there is no such fault");
  if (kind.serverOnly && side === "client") throw refusal("it changes an ack, which only server-trace sends");
  const value = given ?? kind.defaultValue;
  if (kind.value ? value === undefined || !kind.value.test(value) : value !== undefined) {
    throw refusal(`write it as ${kind.usage}`);
  }
  if (when !== undefined && /^0*$/.test(when)) {
    throw refusal("after @ comes a message's number, from 1, or a condition");
  }
  const holds = when === undefined || /^\d+$/.test(when) ? undefined : parseCondition(when);
  const applies: Fault["applies"] = (message, number) => holds?.(message) ?? (when === undefined || number === +when);
  return { kind: name as Fault["kind"], value: value ?? "", label, applies };
}

function faultOf(faults: Fault[], kind: Fault["kind"]): Fault | undefined {
  return faults.find((fault) => fault.kind === kind);
}

function delayMs(faults: Fault[]): number {
  return secondsOf(faultOf(faults, "delay")?.value ?? "0")! * SECOND_MS;
}

/** Reads `CODE` or `CODE:TEXT`. */
export function chosenAnswer(text: string): ChosenAck | undefined {
  if (!KINDS.ack.value.test(text)) return undefined;
  return { code: text.slice(0, 2).toUpperCase() as AckCode, text: text.slice(3) || undefined };
}

function chunksOf(content: Uint8Array, faults: Fault[], framing: Framing): Uint8Array[] {
  const [wrongId, stray, split] = (["wrong-id", "stray", "split"] as const).map((kind) => faultOf(faults, kind));
  if (wrongId) content = parse(content).set("MSA[*]-2", wrongId.value).toBytes();
  let bytes = faultOf(faults, "unframed") ? content : frame(content, framing);
  if (faultOf(faults, "cut")) bytes = bytes.subarray(0, bytes.length >> 1);
  else if (faultOf(faults, "double")) bytes = concatBytes([bytes, bytes]);
  if (stray) bytes = concatBytes([new TextEncoder().encode(stray.value), bytes]);
  if (!split) return [bytes];
  // The last cut falls between the two end bytes, where readers most often fail.
  const count = Math.min(+split.value, MAX_CHUNKS, bytes.length) - 1;
  const edge = (at: number): number => Math.floor(at * (bytes.length - 1) / count);
  return [...Array.from({ length: count }, (_, at) => bytes.subarray(edge(at), edge(at + 1))), bytes.subarray(-1)];
}

/** Writes a frame with its faults. It says true only if the peer was given the frame itself, whole. */
export async function writeWithFaults(
  { connection, content }: Transmission,
  faults: Fault[],
  pause: (ms: number) => Promise<void>,
): Promise<boolean> {
  if (faults.length === 0) return await connection.send(content);
  if (delayMs(faults) > 0) await pause(delayMs(faults));
  if (faultOf(faults, "silence")) return false;
  for (const [at, piece] of chunksOf(content, faults, connection.framing).entries()) {
    if (at > 0) await pause(CHUNK_GAP_MS);
    if (!await connection.write(piece)) return false;
  }
  if (faultOf(faults, "drop") ?? faultOf(faults, "cut")) connection.close();
  return !(faultOf(faults, "cut") ?? faultOf(faults, "unframed") ?? faultOf(faults, "wrong-id"));
}

/** What a server does with a message that has these faults. One that asks for no ack is always stored. */
export async function acceptWithFaults(
  { connection, asksNoAck }: Pick<Arrival, "connection" | "asksNoAck">,
  faults: Fault[],
  pause: (ms: number) => Promise<void>,
): Promise<ArrivalChoice> {
  const [drop, silence, ack] = (["drop", "silence", "ack"] as const).map((kind) => faultOf(faults, kind));
  if (!drop && !silence) return ack ? chosenAnswer(ack.value)! : "go";
  if (asksNoAck) {
    if (drop) connection.close();
    return "go";
  }
  if (drop) await pause(delayMs(faults));
  return drop ? "quit" : "skip";
}
