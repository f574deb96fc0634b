// Hides patient data for `--redact`, with the stand-ins of `hlo redact`.
import { likeliestText } from "../../core/codec/charsets/decode.ts";
import { frameRedactor } from "../../core/tools/redact/frames.ts";
import { REDACTED } from "../../core/tools/redact/pseudonyms.ts";
import { segmentNameTest } from "./forms.ts";
import type { Hiding } from "./hiding.ts";

/** Without a key, the stand-ins differ from run to run. */
export async function loadRedaction(key?: string): Promise<Hiding> {
  // Beside the trace's true clock, the shifted time of any event would give away the shift, and so the date of birth.
  const redactor = await frameRedactor({ key, keepTimes: true });
  return {
    keepsPlaces: false,
    isSegmentName: await segmentNameTest(),
    // Part by part, as in the message.
    controlId: (id) => id.replace(/[^^~&]+/g, redactor.controlId),
    value: (text) => text && REDACTED,
    text: (text) => likeliestText(redactor.frame(new TextEncoder().encode(text))),
  };
}
