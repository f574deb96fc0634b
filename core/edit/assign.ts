// The edit `PATH=VALUE`, and what every edit that writes to a path shares. It is all that a plain `hlo set` loads, so it
// imports nothing of the dictionary.
import { parseAssignment, splitAssignment } from "../codec/condition.ts";
import { checkType, placeholderIn, secondExpressionIn, watchForPath } from "../codec/lookalikes.ts";
import type { Message } from "../codec/message.ts";
import { parsePath, widened } from "../codec/path.ts";
import type { Segment } from "../codec/segment.ts";
import { selectedAmong, type TextSegment } from "../codec/text_segment.ts";
import { type Edit, type EditContext, spelled } from "./edit.ts";

/** Makes a check that warns, once, if a path without an index names only the first of several places. */
export function watchForOthers(text: string, { onWarning }: EditContext): (message: Message) => void {
  const path = parsePath(text);
  const firstRepetition = path.repetition === undefined && path.component !== undefined;
  let warned = false;
  return (message) => {
    if (warned || (path.occurrence !== undefined && !firstRepetition)) return;
    const named = message.segments(path.segment) as TextSegment[];
    const segments = path.occurrence === undefined && named.length > 1;
    const mark = message.delimiters.repetition;
    const repetitions = firstRepetition && mark !== "" &&
      selectedAmong(named, path).some((segment) => segment.rawAt({ field: path.field }).includes(mark));
    if (!segments && !repetitions) return;
    warned = true;
    const others = segments ? path.segment : `repetitions of ${path.segment}-${path.field}`;
    onWarning(
      `${text} changes only the first of several ${others}`,
      `To change them all, write ${widened(text, { segments, repetitions })}. To mean the first, write [1] for [*].`,
    );
  };
}

/** Warns of a value that was probably not meant as text. Some can be told only from a message. */
function checkValue(path: string, value: string, context: EditContext): ((message: Message) => void) | undefined {
  const asText = `To write it as text without this warning, use ${path}:=`;
  const warnOfPath = (from: string): void =>
    context.onWarning(
      `the value for ${path} is written as text, and ${from} is not read`,
      `To copy that value, use ${spelled("copy", `${path}=${from}`, context)}. ${asText}`,
    );
  checkType(path, "=", value, context.onWarning);
  const [second, placeholder] = [secondExpressionIn(value), placeholderIn(value)];
  if (second) {
    context.onWarning(
      `the value for ${path} is written as text, and ${second.path} is not set`,
      `Give each assignment separately, as in ${path}=A ${second.path}=B. ${asText}`,
    );
  } else if (placeholder) warnOfPath(placeholder);
  else return watchForPath(value, () => warnOfPath(value));
}

/** Reads `PATH=VALUE`. `place` is that of placing.ts, and is called only for a missing segment. */
export function assignment(
  text: string,
  context: EditContext,
  place: (message: Message, added: Segment) => Promise<void>,
): Edit {
  const assign = parseAssignment(text);
  const [target, value] = splitAssignment(text)!;
  const checkOthers = watchForOthers(target.replace(/:$/, "").trim(), context);
  const checkMeaning = target.endsWith(":") ? undefined : checkValue(target.trim(), value, context);
  return (message) => {
    checkMeaning?.(message);
    const added = assign(message);
    // A message is quicker to search once it has been written to.
    checkOthers(message);
    // No structure has a local segment.
    if (added && added.name[0] !== "Z") return place(message, added);
  };
}
