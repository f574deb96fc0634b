// Finding out which names in a folder are taken.
import { extname, join } from "node:path";

const MOST_NAME_BYTES = 255;

/** The first copy of `a.hl7` has that name, and the second `a.2.hl7`. The longest names give up their ends for it. */
export function numbered(name: string, copy: number): string {
  if (copy === 1) return name;
  const extension = extname(name).length > 20 ? "" : extname(name);
  const [stem, end] = [[...name.slice(0, name.length - extension.length)], `.${copy}${extension}`];
  while (Buffer.byteLength(stem.join("") + end) > MOST_NAME_BYTES) stem.pop();
  return stem.join("") + end;
}

/** What `look` finds, or nothing if the path is missing. By default a broken link counts as there. */
export function infoIfAny(path: string): Promise<Deno.FileInfo | undefined>;
export function infoIfAny<T>(path: string, look: (path: string) => Promise<T>): Promise<T | undefined>;
export async function infoIfAny(path: string, look: (path: string) => Promise<unknown> = Deno.lstat): Promise<unknown> {
  try {
    return await look(path);
  } catch (error) {
    if (error instanceof Deno.errors.NotFound) return undefined;
    throw error;
  }
}

/** A path in the folder that nothing has: that of the name, or of a numbered copy. It takes few looks among many copies. */
export async function freeName(folder: string, name: string): Promise<string> {
  const isTaken = async (copy: number): Promise<boolean> => !!await infoIfAny(join(folder, numbered(name, copy)));
  let [taken, free] = [0, 1];
  while (await isTaken(free)) [taken, free] = [free, free * 2];
  while (free - taken > 1) {
    const middle = Math.floor((taken + free) / 2);
    if (await isTaken(middle)) taken = middle;
    else free = middle;
  }
  return join(folder, numbered(name, free));
}
