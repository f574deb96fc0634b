// Where our own code lies in each kind of install: as source, as an archive's split bundle, or as one bundled file.

const HERE = import.meta.url;
const SOURCE_ROOT = /^(.*\/)core\/base\/own_code\.ts$/.exec(HERE)?.[1];
// The bundler gives each shared part a name that ends in a hash.
const ARCHIVE_ROOT = /^(.*\/lib\/)[^/]+-[A-Z0-9]{8}\.js$/.exec(HERE)?.[1];

/** Whether a module's URL is the library's, and so none of a user's. */
export function isOwnCode(url: string): boolean {
  if (SOURCE_ROOT) return url.startsWith(`${SOURCE_ROOT}core/`) || url.startsWith(`${SOURCE_ROOT}mod.ts`);
  return url.startsWith(ARCHIVE_ROOT ?? HERE);
}

/** The file of a module that a thread starts from, by its path in the source. One bundled file has none. */
export function threadFile(path: `core/${string}.ts`): URL | undefined {
  if (SOURCE_ROOT) return new URL(path, SOURCE_ROOT);
  return ARCHIVE_ROOT ? new URL(path.replace(/ts$/, "js"), ARCHIVE_ROOT) : undefined;
}
