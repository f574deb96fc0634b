// The files that a command has still to read. Captures leave the list together, since a connection may span several.
import { filesOf, inputInfoOf } from "./file_names.ts";
import { type Listener, StrayFiles } from "./stray_files.ts";

export class FileList implements Iterable<string> {
  readonly #named: Set<string>;
  readonly #listener: Listener;
  readonly #strays = new StrayFiles();
  #rest: IteratorObject<string>;

  /** The files that the words name, or standard input. */
  constructor(words: string[], listener: Listener) {
    this.#named = new Set([...words, "-"]);
    this.#listener = listener;
    this.#rest = Iterator.from(filesOf(words, listener.onWarning));
  }

  *[Symbol.iterator](): Iterator<string> {
    let count = 0;
    for (let next; !(next = this.#rest.next()).done; count++) yield next.value;
    this.#strays.report(count, this.#listener);
  }

  /** Whether the user named this very file, and not its folder or a pattern. */
  isNamed(file: string): boolean {
    return this.#named.has(file);
  }

  /** Counts a file that was not named, and gives true, if its error only says that it has nothing to give. */
  passOver(file: string, error: unknown): boolean {
    return !this.isNamed(file) && this.#strays.passOver(file, error);
  }

  /** Takes out the regular files that pass the test. A pipe cannot be looked at and read again. */
  async take(test: (file: string) => Promise<boolean>): Promise<string[]> {
    const [taken, left]: string[][] = [[], []];
    for (const file of this.#rest) (inputInfoOf(file)?.isFile && await test(file) ? taken : left).push(file);
    this.#rest = Iterator.from(left);
    return taken;
  }
}
