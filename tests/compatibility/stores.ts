// Copies of the sample stores in testdata/stores, on SQLite and on PostgreSQL.
import { ROOT, scratch } from "../support/cli.ts";
import { query, testPostgres } from "../support/postgres.ts";

export interface Samples extends AsyncDisposable {
  /** Makes a copy of a sample, and gives its path or URL. */
  copy(name: string): Promise<string>;
}

export function sqliteSamples(): Samples {
  const folder = scratch();
  let count = 0;
  return {
    copy: (name) =>
      Promise.resolve(folder.write(`${++count}.db`, Deno.readFileSync(`${ROOT}testdata/stores/${name}.sqlite`))),
    [Symbol.asyncDispose]: () => Promise.resolve(folder[Symbol.dispose]()),
  };
}

export function schemaOf(url: string) {
  return new URL(url).searchParams.get("schema")!;
}

export async function postgresSamples(given?: Awaited<ReturnType<typeof testPostgres>>): Promise<Samples> {
  const server = given ?? await testPostgres();
  return {
    async copy(name) {
      const url = server.fresh();
      const dump = Deno.readTextFileSync(`${ROOT}testdata/stores/${name}.sql`);
      await query(url, dump.replace(/(?<=SCHEMA )hlo\b|\bhlo(?=\.\w)(?!\.format)/g, schemaOf(url)));
      return url;
    },
    [Symbol.asyncDispose]: () => server[Symbol.asyncDispose](),
  };
}
