import assert from "node:assert/strict";
import { once } from "node:events";
import net from "node:net";
import { addressOf } from "../../core/store/postgres/address.ts";
import { Session } from "../../core/store/postgres/session.ts";
import { sql } from "../../core/store/sql.ts";
import { certificates, WITHOUT_OPENSSL } from "../support/certificates.ts";
import { canStartPostgres, hasPgBouncer, PASSWORD, pgBouncer, query, ThrowawayPostgres } from "../support/postgres.ts";
import { openStore } from "./rig.ts";

type Variables = Record<string, string>;

/** Test files may share one environment, so it is changed only while no other code can run in this one. */
function addressWith(url: string, variables: Variables = {}) {
  const real = process.env;
  process.env = { HOME: "/dev/null", ...variables };
  try {
    return addressOf(url);
  } finally {
    process.env = real;
  }
}

const describe = sql<{ text: string }>(`
  SELECT CASE WHEN ssl THEN version ELSE 'plain' END || ' ' || current_database() || coalesce(' ' || client_dn, '') AS text
  FROM pg_stat_ssl WHERE pid = pg_backend_pid()`);

/** How the connection was made, as in "TLSv1.3 hlo", or why it was not. */
async function outcome(url: string, variables?: Variables) {
  const session = new Session({ address: addressWith(url, variables), lockMs: 20_000, label: "test" });
  return await session.ask(describe()).then(([{ text }]) => text, (error) => error.message).finally(() =>
    session.close()
  );
}

Deno.test("a setting that would not be honoured is refused by name", () => {
  for (
    const [rest, variables, reason] of [
      ["db.test/a?ssl_mode=require", {}, /"ssl_mode", which is not supported Did you mean sslmode/],
      ["db.test/a?SSLMODE=require", {}, /Did you mean sslmode/],
      ["db.test/a?constructor=1", {}, /"constructor"/],
      ["db.test/a?password=a&hunter2", {}, /unknown parameter after the password Write an & in a password as %26.$/],
      ["db.test/a?sslmode=verify_full", {}, /sslmode="verify_full" is not supported Use one of/],
      ["db.test/a?sslmode=", {}, /sslmode=""/],
      ["db.test/a", { PGSSLMODE: "verify_full" }, /PGSSLMODE="verify_full"/],
      ["db.test/a?sslmode=verify-ca", {}, /sslmode=verify-ca needs sslrootcert/],
      ["db.test/a?sslmode=require&sslrootcert=system", {}, /needs sslmode=verify-full/],
      ["a.test,b.test/a", {}, /its URL names several hosts/],
      ["a.test:1,b.test:2/a", {}, /several hosts/],
      ["[::1]:1,[::1]:2/a", {}, /several hosts/],
      ["/a?host=a.test,b.test", {}, /host names several hosts/],
      ["/a", { PGHOST: "a.test,b.test" }, /PGHOST names several hosts/],
      ["db.test/a", { PGPORT: "54x" }, /PGPORT="54x"/],
      ["db.test/a", { PGSERVICE: "lab" }, /PGSERVICE is not supported/],
      ["db.test/a?sslcrl=list", {}, /sslcrl is not supported/],
      ["db.test/a?sslpassword=hunter2", {}, /: sslpassword is not supported/],
      ["db.test/a", { PGGSSENCMODE: "require" }, /PGGSSENCMODE="require"/],
      ["db.test/a?target_session_attrs=standby", {}, /target_session_attrs="standby"/],
      ["db.test/a?require_auth=md5,!none", {}, /require_auth=/],
      ["db.test/a?sslnegotiation=direct&sslmode=disable", {}, /sslnegotiation=direct needs TLS/],
    ] as [string, Variables, RegExp][]
  ) {
    assert.throws(() => addressWith(`postgres://me@${rest}`, variables), (error: Error & { hint: string }) => {
      assert.match(`${error.message} ${error.hint}`, reason);
      return true;
    }, rest);
  }
});

Deno.test("the URL goes before the variables, and a parameter before the rest of the URL", () => {
  const name = (rest: string, variables?: Variables) => addressWith(`postgres://me@${rest}`, variables).name;
  assert.equal(name("db.test:1/a?dbname=b", { PGDATABASE: "c" }), "postgres://me@db.test:1/b");
  assert.equal(name("db.test:1/a%2Fb%20c", { PGHOST: "x,y", PGPORT: "1,2" }), "postgres://me@db.test:1/a/b c");
  assert.equal(name("[::1]:1", { PGDATABASE: "c" }), "postgres://me@[::1]:1/c");
  assert.equal(name("/?port=2&host=/run/pg&schema=b"), "postgres://me@/run/pg:2/me?schema=b");
  assert.equal(name(":1/a?hostaddr=192.0.2.1"), "postgres://me@192.0.2.1:1/a");
  assert.equal(addressWith("postgres://me@db.test/a?connect_timeout=9").connectMs, 9000);
});

Deno.test("no password goes to a server that the settings rule out", async () => {
  const message = (...body: number[]) => Buffer.of(82, 0, 0, 0, 4 + body.length, ...body);
  const ready = Buffer.concat([message(0, 0, 0, 0), Buffer.from("Z\0\0\0\x05I")]);
  for (
    const [parameters, answer, reason] of [
      ["sslmode=disable&channel_binding=require", message(0, 0, 0, 3), /channel_binding=require is not met/],
      ["sslmode=disable&channel_binding=require", ready, /channel_binding=require is not met/],
      ["sslmode=disable&require_auth=scram-sha-256", message(0, 0, 0, 5, 1, 2, 3, 4), /method of login is md5/],
      ["sslmode=disable&require_auth=!none", ready, /method of login is none/],
      ["sslmode=require", Buffer.concat([Buffer.from("S"), ready]), /did not answer the request for TLS/],
    ] as const
  ) {
    const heard = Promise.withResolvers<number>();
    const server = net.createServer((socket) => {
      let packets = 0;
      socket.on("data", () => ++packets === 1 && socket.write(answer)).on("close", () => heard.resolve(packets));
    });
    await once(server.listen(0, "127.0.0.1"), "listening");
    const { port } = server.address() as net.AddressInfo;
    assert.match(await outcome(`postgres://me:secret@127.0.0.1:${port}/a?${parameters}`), reason);
    assert.equal(await heard.promise, 1);
    server.close();
  }
});

Deno.test({ name: "PostgreSQL's connection settings", ignore: WITHOUT_OPENSSL || !canStartPostgres() }, async (t) => {
  await using server = await ThrowawayPostgres.start();
  using pki = certificates();
  const expect = async (rows: [string, RegExp, Variables?][]) => {
    for (const [parameters, expected, variables] of rows) {
      const row = `${parameters} ${JSON.stringify(variables)}`;
      const found = await outcome(`${server.url}?${parameters}`, variables);
      assert.match(found, expected, `${row}: ${found}`);
    }
  };
  const [PLAIN, TLS, NO_TLS, UNTRUSTED] = [/^plain hlo$/, /^TLSv1.3 hlo$/, /not support SSL/, /not signed by an auth/];

  await t.step("a server without TLS serves only settings that allow plain text", () =>
    expect([
      ["", PLAIN],
      ["sslmode=allow", PLAIN],
      ["", PLAIN, { PGSSLMODE: "prefer" }],
      ["sslmode=prefer", NO_TLS],
      ["ssl=true", NO_TLS],
      ["", NO_TLS, { PGSSLMODE: "require" }],
      ["", NO_TLS, { PGREQUIRESSL: "1" }],
      ["channel_binding=require", /channel_binding=require is not met/],
      ["dbname=postgres&application_name=a&statement_timeout=5000&keepalives=0", /^plain postgres$/],
      ["require_auth=scram-sha-256&target_session_attrs=read-write", PLAIN],
      ["target_session_attrs=read-write&options=-c%20default_transaction_read_only%3Don", /server is read-only/],
    ]));

  await t.step("each mode verifies as much as in libpq", async () => {
    await server.serveTls(pki.issue("named", { names: "DNS:db.test" }));
    Deno.mkdirSync(pki.path(".postgresql"));
    Deno.copyFileSync(pki.otherCa, pki.path(".postgresql/root.crt"));
    await expect([
      ["", TLS],
      ["sslmode=disable", PLAIN, { PGSSLMODE: "verify-full" }],
      ["sslmode=require", TLS],
      ["sslmode=prefer&uselibpqcompat=true", TLS],
      ["sslmode=no-verify", TLS],
      ["", TLS, { PGSSLMODE: "require" }],
      ["sslmode=require&channel_binding=require", TLS],
      ["ssl_max_protocol_version=TLSv1.2", /^TLSv1.2/],
      ["sslmode=require", UNTRUSTED, { PGSSLROOTCERT: pki.otherCa }],
      ["sslmode=require", UNTRUSTED, { HOME: pki.dir }],
      ["", TLS, { HOME: pki.dir }],
      ["sslmode=verify-full", UNTRUSTED],
      ["ssl=true", UNTRUSTED],
      ["sslrootcert=system", UNTRUSTED],
      ["sslmode=verify-ca", TLS, { PGSSLROOTCERT: pki.ca }],
      [`sslmode=verify-full&sslrootcert=${pki.ca}`, /is for db\.test, not 127\.0\.0\.1$/],
      [`sslrootcert=${pki.ca}&host=db.test&hostaddr=127.0.0.1`, TLS],
      [`sslmode=require&sslrootcert=${pki.path("absent")}`, /cannot use the TLS file .*absent/],
    ]);
    await server.serveTls(pki.versionOne());
    await expect([["", TLS], ["sslmode=require", TLS]]);
  });

  await t.step("a client certificate is presented, and plain text is tried if the server wants it", async () => {
    server.write("root.crt", Deno.readTextFileSync(pki.ca));
    await server.serveTls(pki.server, { ssl_ca_file: "root.crt" });
    await expect([["", /CN=client$/, { PGSSLCERT: pki.client.cert, PGSSLKEY: pki.client.key }]]);
    server.write("pg_hba.conf", "hostnossl all all 127.0.0.1/32 scram-sha-256\n");
    await server.serveTls(pki.server);
    await expect([["", PLAIN], ["sslmode=require", /no pg_hba.conf entry/]]);
    assert.match(await outcome(server.url.replace(PASSWORD, "wrong")), /password authentication failed/);
  });

  const ignore = !hasPgBouncer();
  const SESSION = `SELECT name, setting FROM pg_settings WHERE source = 'session' AND name <> 'application_name'
    UNION ALL SELECT name, statement FROM pg_prepared_statements`;
  await t.step({
    name: "a pooler in transaction mode is refused, with nothing left in its sessions",
    ignore,
    async fn() {
      for (const [default_pool_size, server_round_robin] of [[1, 0], [2, 0], [2, 1]]) {
        await using pooler = await pgBouncer(server, {
          pool_mode: "transaction",
          default_pool_size,
          server_round_robin,
        });
        const everySession = () =>
          Promise.all([1, 2].map(() => query(pooler.url, `SELECT pg_sleep(0.05); ${SESSION}`)));
        const before = await everySession();
        await assert.rejects(openStore(pooler.url), { message: /transaction mode/, hint: /pool_mode = session/ });
        assert.deepEqual(await everySession(), before);
      }
    },
  });
  await t.step({
    name: "a pooler in session mode serves the store, even with no session to spare",
    ignore,
    async fn() {
      await using pooler = await pgBouncer(server, { pool_mode: "session" });
      await using store = await openStore(pooler.url);
      await store.add("A");
      assert.deepEqual(await store.controlIds(), ["A"]);
      await using small = await pgBouncer(server, { pool_mode: "session", default_pool_size: 1 });
      assert.match(await outcome(small.url), PLAIN);
    },
  });
});
