import assert from "node:assert/strict";
import { createPrivateKey, generateKeyPairSync } from "node:crypto";
import { once } from "node:events";
import type net from "node:net";
import tls from "node:tls";
import { connect, listen } from "../../../core/net/transport.ts";
import { addressOf } from "../../../core/store/postgres/address.ts";
import { Session } from "../../../core/store/postgres/session.ts";
import { certificateOf } from "../../../core/net/tls/certificate.ts";
import { isKeyProofChecked } from "../../../core/net/tls/key_proof.ts";
import { WITHOUT_OPENSSL } from "../../support/certificates.ts";
import { ROOT } from "../../support/cli.ts";
import { canStartPostgres, PASSWORD, ThrowawayPostgres } from "../../support/postgres.ts";
import { type Chain, chains, type Role } from "./chains.ts";

const pki = WITHOUT_OPENSSL ? undefined! : chains();
addEventListener("unload", () => pki?.[Symbol.dispose]());
const test = (name: string, fn: () => unknown, ignore = false) =>
  Deno.test({ name, ignore: WITHOUT_OPENSSL || ignore }, async () => void await fn());
const read = Deno.readTextFileSync;
const pemOf = ({ cert, key }: Chain) => ({ cert: read(cert), key: read(key) });
const refusalFor = ({ refused, onlyAs }: Chain, role: Role) => (onlyAs ?? role) === role ? refused : undefined;

/** `attempt` gives our reason for refusing a chain. Every row that differs is reported at once. */
async function judge(table: Chain[], role: Role, attempt: (chain: Chain) => Promise<string | undefined>, atOnce = 1) {
  const wrong: string[] = [];
  const rows = table.entries();
  await Promise.all(Array.from({ length: atOnce }, async () => {
    for (const [row, chain] of rows) {
      const [reason, refused] = [await attempt(chain), refusalFor(chain, role)];
      if (refused ? !refused.test(reason ?? "") : reason) wrong.push(`${row} ${chain.title}: ${reason ?? "accepted"}`);
    }
  }));
  assert.deepEqual(wrong, []);
}

/** Runs `openssl s_server` or `s_client` with a chain. */
function openssl(words: string, { cert, key }: Chain) {
  const args = [...words.split(" "), "-cert", cert, "-key", key];
  const child = new Deno.Command("openssl", { args, stdin: "piped", stdout: "piped", stderr: "null" }).spawn();
  const stop = async () => {
    await child[Symbol.asyncDispose]();
    await Promise.all([child.stdin.close().catch(() => {}), child.stdout.cancel()]);
  };
  return { output: child.stdout, stop };
}

async function present(chain: Chain, flags = "-www") {
  if (chain.byOpenssl) {
    const { output, stop } = openssl(`s_server -accept 127.0.0.1:0 ${flags}`, chain);
    let said = "";
    for await (const bytes of output.values({ preventCancel: true })) {
      if (/ACCEPT .*\n/.test(said += Buffer.from(bytes))) break;
    }
    return { port: Number(/:(\d+)\n/.exec(said)![1]), [Symbol.asyncDispose]: stop };
  }
  const server = tls.createServer(pemOf(chain), (socket) => socket.on("error", () => {}).resume());
  await once(server.listen(0, "127.0.0.1"), "listening");
  return {
    port: (server.address() as net.AddressInfo).port,
    [Symbol.asyncDispose]: () => Promise.resolve(void server.close()),
  };
}

function dial(port: number, ca: string) {
  return connect({ host: "127.0.0.1", port, tls: { ca, serverName: "lab.test" } }, AbortSignal.timeout(20_000))
    .then((transport) => void transport.close(), (error) => error.message as string);
}

/** Our listener's verdict on the client that `visit` starts. */
async function receive(ca: string, visit: (port: number) => () => unknown) {
  const { promise, resolve } = Promise.withResolvers<string | undefined>();
  const port = await listen({ host: "127.0.0.1", port: 0, tls: { ...pki.good, ca } }, {
    screen: () => undefined,
    accept: (transport) => resolve(void transport.close()),
    refuse: (_, { reason }) => resolve(reason),
  }, 20_000);
  const leave = visit(port.port);
  return await promise.finally(() => (port.close(), leave()));
}

async function logIn(server: ThrowawayPostgres, ca: string) {
  const place = `hostaddr=127.0.0.1&sslmode=verify-full&sslrootcert=${ca}`;
  const address = addressOf(`postgres://hlo:${PASSWORD}@lab.test:${server.port}/hlo?${place}`);
  const session = new Session({ address, lockMs: 20_000, label: "test" });
  return await session.open().then(() => undefined, (error) => error.message as string).finally(() => session.close());
}

/** The certificate's public key beside another's private key, which OpenSSL takes for a pair. */
function wrongKey() {
  const [own, other] = [
    createPrivateKey(read(pki.good.key)),
    generateKeyPairSync("ec", { namedCurve: "P-256" }).privateKey,
  ]
    .map((key) => key.export({ type: "sec1", format: "der" }));
  // In SEC 1, these are the private key's 32 bytes.
  other.copy(own, 7, 7, 39);
  const label = "EC PRIVATE KEY-----\n";
  return pki.write("wrong.key", `-----BEGIN ${label}${own.toString("base64")}\n-----END ${label}`);
}

test("the table accepts no chain that openssl verify refuses, and refuses no other unless it says so", () => {
  for (const role of ["server", "client"] as const) {
    const differing = pki.table.filter((chain) =>
      pki.opensslAccepts(chain, role) !== (chain.stricter ?? !refusalFor(chain, role))
    );
    assert.deepEqual(differing.map(({ title }) => `${role}: ${title}`), []);
  }
});

test("a client judges each chain as the table does", () =>
  judge(pki.table, "server", async (chain) => {
    await using server = await present(chain);
    return await dial(server.port, chain.ca);
  }, 8));

test("a listener judges each chain as the table does", () =>
  judge(pki.table, "client", (chain) =>
    receive(chain.ca, (port) => {
      if (chain.byOpenssl) return openssl(`s_client -connect 127.0.0.1:${port}`, chain).stop;
      const socket = tls.connect({ host: "127.0.0.1", port, rejectUnauthorized: false, ...pemOf(chain) });
      socket.on("error", () => {});
      return () => socket.destroy();
    })));

test("the store judges each chain of a real PostgreSQL as the table does, and the proof of its key", async () => {
  await using server = await ThrowawayPostgres.start();
  // Each reload is awaited through logins, and hashing a password for each would take most of the time.
  server.write("pg_hba.conf", "hostnossl all postgres all trust\nhostssl all hlo all scram-sha-256\n");
  await judge(pki.table.filter(({ unloadable }) => !unloadable), "server", async (chain) => {
    await server.serveTls(chain);
    return await logIn(server, chain.ca);
  });
  const policed = rowOf(/critical policy of its own/);
  await server.serveTls(policed);
  assert.match((await logIn(server, policed.ca))!, /its certificate has .*\(certificatePolicies\)/);
  await server.serveTls({ cert: pki.good.cert, key: wrongKey() });
  assert.match((await logIn(server, pki.good.ca))!, /did not prove that it holds its key/);
}, !canStartPostgres());

test("a peer that has a good certificate and not its key is refused", async () => {
  const impostor = { ...pki.good, key: wrongKey(), byOpenssl: true } as const;
  for (const version of ["-tls1_2", "-tls1_3"]) {
    const visit = (chain: Chain) =>
      receive(chain.ca, (port) => openssl(`s_client ${version} -connect 127.0.0.1:${port}`, chain).stop);
    assert.equal(await visit(pki.good), undefined);
    assert.match((await visit(impostor))!, /did not prove that it holds its key/);
  }
  await using server = await present(impostor);
  assert.match((await dial(server.port, impostor.ca))!, /did not prove that it holds its key/);
});

test("a peer whose certificate is pinned must prove its key too", async () => {
  const impostor = { ...pki.good, ca: pki.good.cert, key: wrongKey(), byOpenssl: true } as const;
  for (const version of ["-tls1_2", "-tls1_3"]) {
    await using server = await present(impostor, `-www ${version}`);
    assert.match((await dial(server.port, impostor.ca))!, /did not prove that it holds its key/);
    const visit = (port: number) => openssl(`s_client ${version} -connect 127.0.0.1:${port}`, impostor).stop;
    assert.match((await receive(impostor.ca, visit))!, /did not prove that it holds its key/);
  }
});

const rowOf = (title: RegExp) => ({ ...pki.table.find((row) => title.test(row.title))!, byOpenssl: true } as const);

test("a server with no cipher of ours is told from one that wants a certificate", async () => {
  const chain = rowOf(/^RSA, under/);
  for (
    const [flags, reason] of [
      ["-tls1_2 -cipher ECDHE-RSA-AES128-SHA256", /offers CBC ciphers: have it enable/],
      ["-tls1_2 -cipher AES256-GCM-SHA384", /offers RSA key exchange/],
      ["-tls1_2 -cipher DHE-RSA-AES128-GCM-SHA256", /offers DHE key exchange/],
      ["-tls1 -cipher ALL@SECLEVEL=0", /only versions before TLS 1.2/],
      ["-tls1_2 -cipher ECDHE-ARIA128-GCM-SHA256", /shares no TLS version or cipher with us: /],
      ["-tls1_2 -Verify 1", /client certificate/],
    ] as const
  ) {
    await using server = await present(chain, `-www ${flags}`);
    assert.match((await dial(server.port, chain.ca))!, reason);
  }
  const visit = (port: number) => openssl(`s_client -tls1_2 -cipher SHA1 -connect 127.0.0.1:${port}`, chain).stop;
  assert.match((await receive(chain.ca, visit))!, /shares no TLS version or cipher/);
});

test("a critical policy is named, in a server's certificate and in our own", async () => {
  const chain = rowOf(/critical policy of its own/);
  await using server = await present(chain);
  assert.match((await dial(server.port, chain.ca))!, /TLS failed: its certificate has .*\(certificatePolicies\)/);
  const own = connect({ host: "127.0.0.1", port: server.port, tls: chain }, AbortSignal.timeout(20_000));
  await assert.rejects(own, /cannot use the TLS file .*certificatePolicies/);
});

test("a copy of a good certificate proves nothing once it is changed outside its signature", async () => {
  const { der } = certificateOf(read(pki.good.cert))!;
  const copies = [der, Uint8Array.of(0x30, 0x83, 0, ...der.subarray(2)), Uint8Array.of(...der, 0)];
  assert.deepEqual(await Promise.all(copies.map(isKeyProofChecked)), [true, false, false]);
});

test("authorities that Deno was given are trusted with no more permissions than hlo has, and as strictly", async () => {
  const script = pki.write(
    "dial.ts",
    `import { connect } from "${ROOT}core/net/transport.ts";
    for (const port of Deno.args.map(Number)) {
      const dialled = connect({ host: "127.0.0.1", port, tls: { serverName: "lab.test" } }, AbortSignal.timeout(20000));
      console.log(await dialled.then((transport) => transport.close(), (error) => error.message) ?? "");
    }`,
  );
  const titles = /^through an|^a stranger's|intermediate that may not sign|^for another host|namesake of the root/;
  const rows = pki.table.filter(({ title }) => titles.test(title));
  await using servers = new AsyncDisposableStack();
  const ports: string[] = [];
  for (const chain of rows) ports.push(String(servers.use(await present(chain)).port));
  const { ca } = pki.good;
  // With --cert, the root is as hidden from us as those of the public authorities.
  const ways: [Record<string, string>, ...string[]][] = [
    [{ DENO_CERT: ca }],
    [{ NODE_EXTRA_CA_CERTS: ca }],
    [{ DENO_TLS_CA_STORE: "system", SSL_CERT_FILE: ca }],
    [{}, "--cert", ca],
  ];
  await Promise.all(ways.map(async ([env, ...flags]) => {
    const args = ["run", "-q", "--no-config", "-R", "-E", "--allow-net=127.0.0.1", ...flags, script, ...ports];
    const { stdout } = await new Deno.Command(Deno.execPath(), { args, env, stderr: "inherit" }).output();
    const reasons = new TextDecoder().decode(stdout).split("\n");
    await judge(rows, "server", () => Promise.resolve(reasons.shift() || undefined));
  }));
});

Deno.test("every public authority's certificate can be read", () => {
  assert.ok(tls.rootCertificates.length > 100);
  assert.deepEqual(tls.rootCertificates.filter((pem) => !certificateOf(pem)), []);
});
