// A query responder for `hlo listen --handler`: it finds a patient by the id in QPD-3.
import type { Handler } from "../../../mod.ts";

const PATIENTS = new Map([["00123", ["ZZTEST", "ALEX"]]]);

const respond: Handler = (query, context) => {
  const id = query.get("QPD-3.2");
  const name = PATIENTS.get(id);
  const response = context.reply({ type: "RSP", event: "K22", structure: "RSP_K21" });
  response.addSegment("QAK", query.get("QPD-2"), name ? "OK" : "NF");
  response.addText(query.raw("QPD"));
  if (name) response.set("PID-3.1", id).set("PID-5.1", name[0]).set("PID-5.2", name[1]);
};

export default respond;
