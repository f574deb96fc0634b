// A fictional hospital's engine, with a store of many old messages, and the console on it.
import { DatabaseSync } from "node:sqlite";
import { setTimeout as sleep } from "node:timers/promises";
import { SQLITE_PASS } from "../../../core/store/format/fence.ts";
import { SCHEMA_VERSION } from "../../../core/store/schema.ts";
import { hlo, type RunOptions, scratch, start } from "../../support/cli.ts";
import { query } from "../../support/postgres.ts";
import { ack, field, freePort, mockPeer, sample, Wire } from "../../support/wire.ts";

export const MARKUP = '</script><!--<img src="x" onerror="document.title=1"><script>document.title=1</script>';
export const PDF = "%PDF-1.4\n1 0 obj<<>>endobj\n%%EOF\n";

export function admission(id: string, patient: string, name: string, ward = "WEST3") {
  const body =
    `EVN|A01|20300107081500\rPID|1||${patient}^^^NORTH^MR||${name}||19800229|F\rPV1|1|I|${ward}^12^B\rZPI|1|LOCAL\r`;
  return sample({ id, type: "ADT^A01", parties: "WARD|NORTH|HUB|NORTH", time: "20300107081500", body });
}

/** Adds handled messages, by SQL. Message N is about patient 1000000 + N, and the last was stored a minute ago. */
export async function fill(db: string, count: number) {
  const isPostgres = db.startsWith("postgres");
  const time = `${Date.now() - 60_000} - (${count} - i) * 400`;
  const spliced = (text: string) => `'${text.replaceAll("<", "' || (").replaceAll(">", ") || '")}'`;
  const content = spliced(admission("OLD<i>", "<1000000 + i>", "TESTPATIENT^OLD"));
  const record = spliced(
    `{"id":<i>,"direction":"in","status":"success","outcome":"handled","controlId":"OLD<i>","type":"ADT","event":"A01",` +
      `"sendingApplication":"WARD","sendingFacility":"NORTH","receivingApplication":"HUB","receivingFacility":"NORTH",` +
      `"size":200,"createdAt":<${time}>,"link":"192.0.2.17:50412","listener":"ADT"}`,
  );
  const numbers = `WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < ${count})`;
  const script = `
    ${numbers} INSERT INTO messages (id, direction, status, control_id, sender, repeated, created_at, awaiting, record)
      SELECT i, 'in', 'success', 'OLD' || i, 'WARD', 0, ${time}, 0, ${record} FROM n;
    ${numbers} INSERT INTO contents SELECT i, ${
    isPostgres ? `convert_to(${content}, 'UTF8')` : `CAST(${content} AS BLOB)`
  } FROM n`;
  if (isPostgres) {
    return void await query(
      db,
      `SET search_path = ${
        new URL(db).searchParams.get("schema")
      }; SET hlo.format = ${SCHEMA_VERSION}; ${script}; SELECT setval('message_ids', ${count})`,
    );
  }
  using store = new DatabaseSync(db);
  store.function(SQLITE_PASS, () => null);
  store.exec(`PRAGMA synchronous = OFF; BEGIN; ${script}; COMMIT`);
}

export async function until<T>(look: () => T | Promise<T>) {
  for (const end = Date.now() + 30_000; Date.now() < end; await sleep(25)) {
    const seen = await look();
    if (seen) return seen;
  }
  throw new Error(`it never came true: ${look}`);
}

/** `hlo` with a console, and a plain client of it. */
export async function startConsole(args: string[], options?: RunOptions) {
  const process = start(args, options);
  const [, url, origin, port, token] = await process.said(/^open ((http:\/\/127\.0\.0\.1:(\d+))\/#(\w+))$/m);
  const post = (call: string, body: unknown = {}, headers = {}, signal?: AbortSignal) =>
    fetch(`${origin}/api/${call}`, {
      method: "POST",
      body: JSON.stringify(body),
      headers: { authorization: `Bearer ${token}`, origin, ...headers },
      signal,
    });
  const ask = async (call: string, body = {}) => await (await post(call, body)).json();
  const search = async (body: object) =>
    (await (await post("search", body)).text()).trim().split("\n").flatMap((line) => JSON.parse(line).found);
  return { ...process, listenerPort: process.port, url, origin, port: +port, token, post, ask, search };
}

/** Admissions go to an archive, and to a lab that knows no ward WEST9. No route takes anything else. */
export async function hospital(oldMessages: number, db?: string) {
  await using parts = new AsyncDisposableStack();
  const folder = parts.use(scratch());
  const taken: string[] = [];
  const lab = parts.use(mockPeer((frame, wire) => {
    const id = field(frame, "MSH", 10);
    if (!frame.includes("WEST9")) return taken.push(frame), wire.send(ack("AA", id));
    const reason = `Unknown ward for patient ${field(frame, "PID", 3)!.split("^")[0]}`;
    return wire.send(`${ack("AE", id, reason)}ERR||PV1^1^3^1^1|103^Table value not found^HL70357|E\r`);
  }));
  const port = freePort();
  folder.write(
    "hlo.json",
    JSON.stringify({
      listeners: [{ name: "ADT", port: +port }],
      links: { LAB: { host: "127.0.0.1", port: +lab.port }, ARCHIVE: { folder: "archive" } },
      routes: {
        inpatients: { from: "ADT", when: ["MSH-9.1=ADT"], edit: [{ remove: "Z*" }, "MSH-5=LAB"], to: "LAB" },
        everything: { from: "ADT", when: ["MSH-9.1=ADT"], to: "ARCHIVE" },
      },
    }),
  );
  const flags = ["--db", db ?? folder.path("hlo.db"), "--config", folder.path("hlo.json")];
  if (oldMessages > 0) {
    await hlo(["link", ...flags]);
    await fill(flags[1], oldMessages);
  }
  const engine = parts.use(start(["run", ...flags], { cwd: folder.dir }));
  await engine.port();
  const wire = parts.adopt(await Wire.to(port), (wire) => wire.close());
  const kept = parts.move();
  return {
    folder,
    flags,
    taken,
    /** Gives the engine's ack. */
    send: (message: string) => wire.ask(message),
    [Symbol.asyncDispose]: () => kept.disposeAsync(),
  };
}
