// The handler of the folders drill: it passes each message on to every link.
import type { HandlerContext, Message } from "../../mod.ts";

export default async function relay(message: Message, context: HandlerContext) {
  for (const to of ["LAB", "ARCHIVE", "DOWN PORT", "DOWN FOLDER"]) await context.send(message, { to });
}
