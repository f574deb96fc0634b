// The flags that name a spec, for the commands that check messages against one or take field names from one.
import type { Option } from "@commander-js/extra-typings";
import { MESSAGE_ID_FLAG, specFlag } from "../input/spec.ts";
import { optionOf } from "./options.ts";

export { specOf } from "../input/spec.ts";

/** `--spec`, with what it does in this command. */
export function specOption(purpose?: string): Option<"--spec <path>"> {
  return optionOf(specFlag(purpose));
}

/** `--message-id`. */
export function messageIdOption(): Option<"--message-id <id>"> {
  return optionOf(MESSAGE_ID_FLAG);
}
