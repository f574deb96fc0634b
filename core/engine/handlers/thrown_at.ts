// Finds the line of a user's code at which an error was thrown.
import { fileURLToPath } from "node:url";
import { isOwnCode } from "../../base/own_code.ts";

const FRAME = /^\s+at (?:.*?[ (])?(file:\/\/[^?\n]+?)(?:\?[^:\n]*)?:(\d+):\d+\)?$/gm;
const PACKAGE = /\/node_modules\/|\/npm\/[^/]+\/(?:@[^/]+\/)?[^/]+\/\d+\.\d+\.\d+[^/]*\//;

/** `FILE:LINE` of the innermost call that is neither ours nor a package's. It holds none of the error's text. */
export function thrownAt(error: unknown): string | undefined {
  if (!(error instanceof Error) || typeof error.stack !== "string") return undefined;
  const { stack, message } = error;
  const start = stack.indexOf(message);
  for (const [, url, line] of stack.slice(start < 0 ? 0 : start + message.length).matchAll(FRAME)) {
    if (!isOwnCode(url) && !PACKAGE.test(url)) return `${fileURLToPath(url)}:${line}`;
  }
}
