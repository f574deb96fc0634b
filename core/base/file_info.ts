// Tells whether a path exists, for arguments that may be either a file or something else.
/** Whether the path exists. A path that we may not look at counts as missing. */
export function exists(path: string): boolean {
  try {
    return Boolean(Deno.statSync(path));
  } catch {
    return false;
  }
}
