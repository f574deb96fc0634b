// The handlers of both engines in a drill. Each call tells a witness of itself through `context.send`, under an id of
// its own. A note leaves only if its call was committed, so two ids for one event mean that it was committed twice.
import type { HandlerContext, Message } from "../../mod.ts";

const here = (name: string) => `${import.meta.filename}#${name}`;

function text(application: string, id: string, body: string, acks = "AL|NE") {
  return `MSH|^~\\&|WARD|500|${application}|600|20300101||ORU^R01|${id}|T|2.5|||${acks}\r${body}\r`;
}

function tell(context: HandlerContext, event: string, mark: string) {
  const note = text("WITNESS", crypto.randomUUID(), `ZNT|${event}|${mark}|${context.redelivered ? "again" : ""}`);
  return context.send(note, { to: "WITNESS" });
}

/** Sends what an order asks for: the nth message of a stream. */
export async function order(message: Message, context: HandlerContext) {
  const [stream, n] = [message.get("ZMK-1"), message.get("ZMK-2")];
  const mark = `ZMK|${stream}|${n}`;
  const callbacks = { onCommitAck: here("called"), onApplicationAck: here("answered"), onFailure: here("called") };
  const options = { to: "B", queue: stream, ...callbacks };
  const stamped = { ...options, from: "WARD" };
  const one = text("LAB", `${stream}${n}`, mark, "");
  const three = [1, 2, 3].map((member) => text("LAB", `${stream}${n}-${member}`, `${mark}|${member}`, "")).join("");
  const batch = `BHS|^~\\&|WARD|500|LAB|600|||||${stream}${n}\r${three}BTS|3\r`;
  if (stream === "plain") await context.send(one, stamped);
  if (stream === "acked") await context.send(one, { ...stamped, applicationAck: "AL" });
  if (stream === "batch") await context.send(batch, { ...stamped, applicationAck: "AL" });
  if (stream === "sequence") await context.send(one, { ...stamped, sequence: "IN TURN" });
  if (stream === "original") await context.send(one, options);
  if (stream === "originals") await context.send(batch, options);
  // The witness gives no application ack, so this one's sequence queue times out.
  if (stream === "unanswered") await context.send(one, { ...options, from: "HASTY", to: "WITNESS", sequence: `S${n}` });
}

/** The receiving application. */
export async function lab(message: Message, context: HandlerContext) {
  for (const member of message.messages()) {
    const [stream, n] = [member.get("ZMK-1"), member.get("ZMK-2")];
    await tell(context, `handled${member.get("ZMK-3")}`, `${stream}|${n}`);
    if (stream !== "plain") context.reply({ member, text: `${stream} ${n}` });
  }
}

export function called(message: Message, context: HandlerContext) {
  return tell(context, context.reason, `${message.get("ZMK-1")}|${message.get("ZMK-2")}`);
}

export function answered(ack: Message, context: HandlerContext) {
  const right = ack.get("MSA-1") === "AA" && ack.get("MSA-2").replace(/-1$/, "") === context.original!.controlId;
  return tell(context, right ? context.reason : "wrong-ack", ack.get("MSA-3").replace(" ", "|"));
}

/** Keeps the event loop for longer than a hold lasts, as a long computation does. */
export function blocking() {
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 3500);
}
