// A handler is stored by name, so that it survives a restart: an absolute `/path/file.ts#export`, or a registered name.
import { resolve } from "node:path";
import { fileURLToPath } from "node:url";

const IN_A_FILE = /^(.+\.[cm]?[jt]sx?)(?:#([\w$]+))?$/;

/** The file and export that a name stands for, unless it is a registered name. */
export function fileOf(name: string): { path: string; exported: string } | undefined {
  const match = IN_A_FILE.exec(name);
  return match ? { path: match[1], exported: match[2] ?? "default" } : undefined;
}

/** The stored form of a name that is relative to `folder`. */
export function handlerName(name: string, folder?: string): string {
  const file = fileOf(name);
  if (!file) return name;
  const path = file.path.startsWith("file:") ? fileURLToPath(file.path) : resolve(folder ?? "", file.path);
  return file.exported === "default" ? path : `${path}#${file.exported}`;
}
