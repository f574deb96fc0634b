// The files that a command has still to read. Captures leave the list together, since a connection may span several.
import { inputInfoOf } from "./file_names.ts";

export class FileList implements Iterable<string> {
  #rest: IteratorObject<string>;

  constructor(files: Iterable<string>) {
    this.#rest = Iterator.from(files);
  }

  *[Symbol.iterator](): Iterator<string> {
    for (let next; !(next = this.#rest.next()).done;) yield next.value;
  }

  /** Takes out the regular files that pass the test. A pipe cannot be looked at and read again. */
  async take(test: (file: string) => Promise<boolean>): Promise<string[]> {
    const [taken, left]: string[][] = [[], []];
    for (const file of this.#rest) (inputInfoOf(file)?.isFile && await test(file) ? taken : left).push(file);
    this.#rest = Iterator.from(left);
    return taken;
  }
}
