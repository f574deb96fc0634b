// A real PostgreSQL for tests: a throwaway one on loopback, or the one that HLO_TEST_POSTGRES names.
import { existsSync } from "node:fs";
import pg from "npm:pg@8.23.1";
import { eventually } from "./clock.ts";
import { available } from "./require.ts";
import { freePort } from "./wire.ts";

const GIVEN = Deno.env.get("HLO_TEST_POSTGRES") || undefined;
const AS_ROOT = Deno.uid() === 0;
export const PASSWORD = "s3cret-pw";

function findBinaries() {
  const debian = "/usr/lib/postgresql";
  const versions = existsSync(debian)
    ? [...Deno.readDirSync(debian)].map(({ name }) => +name).sort((a, b) => b - a)
    : [];
  return [...versions.map((version) => `${debian}/${version}/bin`), ...Deno.env.get("PATH")?.split(":") ?? []]
    .find((folder) => existsSync(`${folder}/initdb`) && existsSync(`${folder}/postgres`));
}

const BINARIES = findBinaries();

/** Whether `testPostgres` will work. */
export const hasPostgres = () => available("PostgreSQL", GIVEN !== undefined || BINARIES !== undefined);
/** Whether `ThrowawayPostgres.start` will work, for tests that stop or freeze the server. */
export const canStartPostgres = () => available("PostgreSQL's initdb and postgres", BINARIES !== undefined);

/** Runs statements as the URL's user, and gives the rows of the last. */
export async function query(url: string, text: string) {
  const client = new pg.Client(url);
  client.on("error", () => {});
  await client.connect();
  try {
    return [await client.query(text)].flat().at(-1)!.rows;
  } finally {
    await client.end();
  }
}

/** The URL of a store that nobody has used. */
function freshUrl(url: string) {
  return `${url}${url.includes("?") ? "&" : "?"}schema=test_${crypto.randomUUID().slice(0, 8)}`;
}

function output(program: string, args: string[], options: Deno.CommandOptions = {}) {
  const { success, stdout, stderr } = new Deno.Command(program, { args, ...options }).outputSync();
  if (!success) throw new Error(`${program} failed: ${new TextDecoder().decode(stderr)}`);
  return new TextDecoder().decode(stdout);
}

export class ThrowawayPostgres {
  readonly port = freePort();
  /** An ordinary user, with a password, who owns the database. */
  readonly url = `postgres://hlo:${PASSWORD}@127.0.0.1:${this.port}/hlo`;
  readonly adminUrl = `postgres://postgres:${PASSWORD}@127.0.0.1:${this.port}/postgres`;
  readonly #folder = Deno.makeTempDirSync({ prefix: "hlo-postgres-" });
  // PostgreSQL refuses to run as root.
  readonly #user = AS_ROOT ? { uid: +output("id", ["-u", "postgres"]), gid: +output("id", ["-g", "postgres"]) } : {};
  readonly #settings: Record<string, string>;
  #server: Deno.ChildProcess | undefined;
  #frozen: number[] = [];

  private constructor(settings: Record<string, string>) {
    this.#settings = settings;
  }

  /** By default it does not wait for the disk: what it wrote outlives its own crash, which is all that tests cause. */
  static async start(settings: Record<string, string> = {}) {
    const postgres = new ThrowawayPostgres(settings);
    addEventListener("unload", () => postgres.#signal("SIGQUIT"));
    const cwd = postgres.#folder;
    if (AS_ROOT) Deno.chownSync(cwd, postgres.#user.uid!, postgres.#user.gid!);
    Deno.writeTextFileSync(`${cwd}/password`, PASSWORD, { mode: 0o644 });
    const args = "-D data -U postgres -A scram-sha-256 --pwfile password -E UTF8 --locale C --no-sync".split(" ");
    output(`${BINARIES}/initdb`, args, { cwd, ...postgres.#user });
    await postgres.resume();
    await query(postgres.adminUrl, `CREATE USER hlo PASSWORD '${PASSWORD}'`);
    await query(postgres.adminUrl, `CREATE DATABASE hlo OWNER hlo`);
    return postgres;
  }

  fresh() {
    return freshUrl(this.url);
  }

  /** Writes a file in the data folder, such as `server.crt` or `pg_hba.conf`, for `reload`. */
  write(name: string, content: string) {
    const path = `${this.#folder}/data/${name}`;
    Deno.writeTextFileSync(path, content, { mode: 0o600 });
    if (AS_ROOT) Deno.chownSync(path, this.#user.uid!, this.#user.gid!);
  }

  /** Has the server read its files again, with these settings in place of the last call's. */
  async reload(settings: Record<string, string> = {}) {
    const mark = crypto.randomUUID();
    const lines = Object.entries({ ...settings, "test.mark": mark }).map(([name, value]) => `${name} = '${value}'\n`);
    this.write("postgresql.auto.conf", lines.join(""));
    this.#signal("SIGHUP");
    await eventually(async () =>
      (await query(this.adminUrl, "SELECT current_setting('test.mark', true) AS mark"))[0].mark === mark
    );
  }

  /** Turns TLS on, with the certificates and the key in these files. */
  serveTls({ cert, key }: { cert: string; key: string }, settings: Record<string, string> = {}) {
    this.write("server.crt", Deno.readTextFileSync(cert));
    this.write("server.key", Deno.readTextFileSync(key));
    // At a higher level it would not load a weak certificate.
    return this.reload({ ssl: "on", ssl_ciphers: "DEFAULT:@SECLEVEL=0", ...settings });
  }

  /** Starts the server, and waits until it answers. */
  async resume() {
    const place = { listen_addresses: "127.0.0.1", port: this.port, unix_socket_directories: "" };
    const settings = Object.entries({ fsync: "off", shared_buffers: "32MB", ...place, ...this.#settings });
    this.#server = new Deno.Command(`${BINARIES}/postgres`, {
      args: ["-D", "data", ...settings.flatMap(([name, value]) => ["-c", `${name}=${value}`])],
      cwd: this.#folder,
      stdin: "null",
      stdout: "null",
      stderr: "null",
      ...this.#user,
    }).spawn();
    for (const deadline = Date.now() + 30_000;; await new Promise((resolve) => setTimeout(resolve, 20))) {
      try {
        return void await query(this.adminUrl, "SELECT 1");
      } catch (error) {
        if (Date.now() > deadline) throw error;
      }
    }
  }

  /** A crash skips the checkpoint and the goodbyes, so the next start recovers from the log. */
  async stop(how: "fast" | "crash" = "fast") {
    this.thaw();
    this.#signal(how === "fast" ? "SIGINT" : "SIGQUIT");
    await this.#server?.status;
    this.#server = undefined;
  }

  /** Pauses the server and all its sessions, so that connections stay open and say nothing. */
  async freeze() {
    const sessions = await query(this.adminUrl, "SELECT pid FROM pg_stat_activity WHERE usename = 'hlo'");
    this.#frozen = [this.#server!.pid, ...sessions.map(({ pid }) => pid)];
    this.#signal("SIGSTOP", this.#frozen);
  }

  thaw() {
    this.#signal("SIGCONT", this.#frozen.splice(0));
  }

  async [Symbol.asyncDispose]() {
    await this.stop("crash");
    Deno.removeSync(this.#folder, { recursive: true });
  }

  #signal(signal: Deno.Signal, pids = this.#server ? [this.#server.pid] : []) {
    for (const pid of pids) {
      try {
        Deno.kill(pid, signal);
      } catch {
        // It has already ended.
      }
    }
  }
}

/** A server on which each `fresh()` is the URL of a new store. Disposal removes them all. */
export async function testPostgres(): Promise<{ fresh(): string } & AsyncDisposable> {
  if (GIVEN === undefined) return await ThrowawayPostgres.start();
  const urls: string[] = [];
  return {
    fresh: () => urls[urls.push(freshUrl(GIVEN)) - 1],
    async [Symbol.asyncDispose]() {
      for (const url of urls) await query(GIVEN, `DROP SCHEMA IF EXISTS ${url.split("schema=").at(-1)} CASCADE`);
    },
  };
}

const PGBOUNCER = ["/usr/sbin", ...Deno.env.get("PATH")?.split(":") ?? []].map((folder) => `${folder}/pgbouncer`)
  .find((path) => existsSync(path));

export const hasPgBouncer = () => available("PgBouncer", PGBOUNCER !== undefined);

/** A PgBouncer on loopback, in front of a server. */
export async function pgBouncer(server: ThrowawayPostgres, settings: Record<string, string | number>) {
  const [port, cwd] = [freePort(), Deno.makeTempDirSync({ prefix: "hlo-pgbouncer-" })];
  const place = { listen_addr: "127.0.0.1", listen_port: port, unix_socket_dir: "" };
  const lines = Object.entries({ ...place, auth_type: "plain", auth_file: "users", ...settings })
    .map(([name, value]) => `${name} = ${value}\n`);
  const ini = `[databases]\nhlo = host=127.0.0.1 port=${server.port}\n[pgbouncer]\n${lines.join("")}`;
  Deno.writeTextFileSync(`${cwd}/pgbouncer.ini`, ini, { mode: 0o644 });
  Deno.writeTextFileSync(`${cwd}/users`, `"hlo" "${PASSWORD}"\n`, { mode: 0o644 });
  Deno.chmodSync(cwd, 0o755);
  const args = [...AS_ROOT ? ["-u", "postgres"] : [], "pgbouncer.ini"];
  const child = new Deno.Command(PGBOUNCER!, { args, cwd, stdin: "null", stdout: "null", stderr: "null" }).spawn();
  const url = server.url.replace(`:${server.port}/`, `:${port}/`);
  await eventually(() => query(url, "SELECT 1").catch(() => {}));
  return {
    url,
    async [Symbol.asyncDispose]() {
      child.kill("SIGKILL");
      await child.status;
      Deno.removeSync(cwd, { recursive: true });
    },
  };
}
