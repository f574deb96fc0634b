// Asks what a path leads to, without throwing.
import { orUndefined } from "./or_undefined.ts";

/** Undefined if the path is missing or we may not look at it. Deno hides /dev/fd, which may still be read. */
export function infoOf(path: string): Deno.FileInfo | undefined {
  return orUndefined(() => Deno.statSync(path));
}

/** Whether the path exists. A path that we may not look at counts as missing. */
export function exists(path: string): boolean {
  return infoOf(path) !== undefined;
}

/** Whether two paths lead to the same file or folder. */
export function isSameFile(a: Pick<Deno.FileInfo, "dev" | "ino">, b: Pick<Deno.FileInfo, "dev" | "ino">): boolean {
  return Boolean(a.ino) && a.ino === b.ino && a.dev === b.dev;
}
