// A relay for `hlo run`: it passes on every message but lab results, without the patient's address.
import type { Handler } from "../../../mod.ts";

const relay: Handler = async (message, context) => {
  if (message.header.type === "ORU") return;
  await context.send(message.set("PID-11", ""), { to: "downstream" });
};

export default relay;
