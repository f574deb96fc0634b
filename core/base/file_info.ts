// Asks what a path leads to, without throwing.
import type { Stats } from "node:fs";
import { orUndefined } from "./or_undefined.ts";

/** Undefined if the path is missing or we may not look at it. Deno hides /dev/fd, which may still be read. */
export function infoOf(path: string): Deno.FileInfo | undefined {
  return orUndefined(() => Deno.statSync(path));
}

/** Whether the path exists. A path that we may not look at counts as missing. */
export function exists(path: string): boolean {
  return infoOf(path) !== undefined;
}

/** The one name of a path that exists: absolute, without links, and in the case that the disk has. */
export function realPathOf(path: string): string | undefined {
  return orUndefined(() => Deno.realPathSync(path));
}

/** What standard output leads to. Windows cannot tell of a console, a pipe or `nul`. */
export function outputInfo(): Stats | undefined {
  return orUndefined(() => process.getBuiltinModule("node:fs").fstatSync(1));
}

type Identity = Pick<Deno.FileInfo, "dev" | "ino" | "birthtime">;

/**
 * Whether two looks found the same file. NTFS has ids of 64 bits, which a number rounds until neighbours share one, so
 * compare `realPathOf` instead where there are two paths.
 */
export function isSameFile(a: Identity, b: Identity): boolean {
  if (!a.ino || a.ino !== b.ino || a.dev !== b.dev) return false;
  return Number.isSafeInteger(a.ino) || Math.abs(Number(a.birthtime) - Number(b.birthtime)) <= 1;
}

/** A path that starts with `folder` as it was written, and keeps to its kind of slash. */
export function pathIn(folder: string, name: string, isWindows: boolean = Deno.build.os === "windows"): string {
  if (folder.endsWith("/") || (isWindows && /\\$|^[a-z]:$/i.test(folder))) return folder + name;
  return folder + (isWindows && (folder.includes("\\") || !folder.includes("/")) ? "\\" : "/") + name;
}
