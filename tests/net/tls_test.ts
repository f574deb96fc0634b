import assert from "node:assert/strict";
import { once } from "node:events";
import tls from "node:tls";
import { readCredentials } from "../../core/net/tls/files.ts";
import { type Config, openEngine, type TlsSettings } from "../../mod.ts";
import { certificates, WITHOUT_OPENSSL } from "../support/certificates.ts";
import { hlo, start } from "../support/cli.ts";
import { eventually } from "../support/clock.ts";
import { testEngine } from "../support/engine.ts";
import { available, runs } from "../support/require.ts";
import { answers, framed, freePort, mockPeer, sample } from "../support/wire.ts";

const pki = WITHOUT_OPENSSL ? undefined! : certificates();
addEventListener("unload", () => pki?.[Symbol.dispose]());
const test = (name: string, fn: () => unknown) =>
  Deno.test({ name, ignore: WITHOUT_OPENSSL }, async () => void await fn());
const read = Deno.readTextFileSync;
let sent = 0;

async function send(port: number, tls: TlsSettings | undefined, { host = "127.0.0.1", ...message } = {}) {
  await using engine = await openEngine({ db: ":memory:", config: { links: { PEER: { host, port, tls } } } });
  return await engine.sendNow(sample({ id: `M${++sent}`, ...message }), { to: "PEER" });
}

async function listener(tls: TlsSettings, config: Config = {}, more = {}) {
  const site = await testEngine({ config });
  const { port } = await site.engine.listen({ port: 0, tls, ...more });
  const refusal = async () => {
    const event = await eventually(() => site.told("peer-refused")[0]);
    site.events.length = 0;
    assert.match(event.peer, /^127\.0\.0\.1:\d+$/);
    return event.reason;
  };
  return { ...site, port, refusal };
}

test("TLS carries messages, small and large, to a verified address or name", async () => {
  await using site = await listener(pki.server);
  const body = `OBX|1|ED|||${"A".repeat(3_000_000)}\r`;
  assert.equal((await send(site.port, { ca: pki.ca }, { body })).code, "AA");
  assert.equal((await send(site.port, { ca: pki.ca, serverName: "localhost" })).code, "AA");
  assert.equal((await site.engine.message(1)).get("OBX-5").length, 3_000_000);
  assert.deepEqual(site.told("peer-refused"), []);
});

test("mutual TLS refuses each bad client with the reason on both ends, stores nothing, and goes on", async () => {
  await using site = await listener({ ...pki.server, ca: pki.ca });
  for (
    const [own, here, there] of [
      [{}, /no client certificate/, /may demand a client certificate/],
      [pki.stranger, /not signed by an authority that we trust/, /may not trust our certificate/],
      [pki.expired, /its certificate expired on 2020-01-02/, /our certificate expired on 2020-01-02/],
      [pki.versionOne(), /X\.509 version 1/, /our certificate is X\.509 version 1/],
    ] as const
  ) {
    // Asking for no ack, it would pass for sent if the client did not notice.
    const { result, error } = await send(site.port, { ...own, ca: pki.ca }, { acks: "NE|NE" });
    assert.equal(result, "unsent");
    assert.match(error!, there);
    assert.match(await site.refusal(), here);
  }
  assert.equal((await send(site.port, undefined)).result, "no-answer");
  assert.match(await site.refusal(), /does not speak TLS/);
  assert.deepEqual(await site.records(), []);
  assert.equal((await send(site.port, { ...pki.client, ca: pki.ca })).code, "AA");
});

test("a client refuses each bad server with the reason, and sends it nothing", async () => {
  const named = pki.issue("named", { names: "DNS:lab.test" });
  for (
    const [own, trust, here, there] of [
      [pki.server, {}, /not signed by an authority/, /does not trust our certificate/],
      [pki.stranger, { ca: pki.ca }, /not signed by an authority/, /does not trust our certificate/],
      [pki.expired, { ca: pki.ca }, /its certificate expired on 2020-01-02/, /our certificate has expired/],
      [named, { ca: pki.ca }, /is for lab\.test, not 127\.0\.0\.1/],
      [pki.server, { ca: pki.ca, serverName: "lab.test" }, /is for localhost, 127\.0\.0\.1, not lab\.test/],
      [pki.versionOne(), { ca: pki.ca, serverName: "localhost" }, /X\.509 version 1/],
    ] as const
  ) {
    await using site = await listener(own);
    const { result, error } = await send(site.port, trust);
    assert.equal(result, "unsent");
    assert.match(error!, here);
    if (there) assert.match(await site.refusal(), there);
    assert.deepEqual(await site.records(), []);
  }
});

test("the command in the refusal of a version 1 certificate makes one that is accepted", async () => {
  const old = pki.versionOne();
  const trust = { ca: pki.ca, serverName: "localhost" };
  await using before = await listener(old);
  const names = { "ITS.csr": "request", "CA.crt": "ours.pem", "CA.key": "ours.key", "HOST": "localhost" };
  let [command] = /openssl .*/.exec((await send(before.port, trust)).error!)!;
  for (const [from, to] of Object.entries(names)) command = command.replace(from, to);
  const [words, extension] = command.replace("openssl ", "").split(", where EXT.txt holds ");
  pki.write("EXT.txt", extension);
  pki.run(words);
  await using after = await listener({ ...old, cert: pki.path("NEW.crt") });
  assert.equal((await send(after.port, trust)).result, "accepted");
});

test("trust that one link gives a server does not carry over to another", async () => {
  await using site = await listener(pki.server);
  assert.equal((await send(site.port, { ca: pki.ca })).result, "accepted");
  assert.equal((await send(site.port, { ca: pki.otherCa })).result, "unsent");
});

test("a session from a listener that trusts a client cannot be resumed on one that does not", async () => {
  await using ours = await listener({ ...pki.server, ca: pki.ca });
  await using theirs = await listener({ ...pki.server, ca: pki.otherCa });
  const ask = async (port: number, sessionFlag: string) => {
    const { cert, key } = pki.stranger;
    const args = ["s_client", "-quiet", "-connect", `127.0.0.1:${port}`, "-cert", cert, "-key", key];
    const child = new Deno.Command("openssl", {
      args: [...args, sessionFlag, pki.path("session")],
      stdin: "piped",
      stdout: "piped",
      stderr: "null",
    }).spawn();
    await new Blob([framed(sample())]).stream().pipeTo(child.stdin).catch(() => {});
    const reader = child.stdout.getReader();
    const { value } = await reader.read();
    if (value) child.kill();
    await Promise.all([reader.cancel(), child.status]);
    return answers(new TextDecoder().decode(value));
  };
  assert.deepEqual(await ask(theirs.port, "-sess_out"), ["AA M1"]);
  assert.deepEqual(await ask(ours.port, "-sess_in"), []);
  assert.match(await ours.refusal(), /not signed by an authority/);
  assert.deepEqual(await ask(theirs.port, "-sess_in"), ["AA M1"]);
});

test("a chain in any order, with its key in the same file, is presented whole", async () => {
  const middle = pki.issue("middle", { extension: "basicConstraints=CA:TRUE" });
  const leaf = pki.issue("leaf", { by: "middle" });
  const cert = pki.write("bundle.pem", read(middle.cert) + read(leaf.key) + read(leaf.cert));
  await using site = await listener({ cert, ca: pki.ca });
  assert.equal((await send(site.port, { cert, ca: pki.ca })).code, "AA");
});

test("a client that closes its own side still gets its answer", async () => {
  await using site = await testEngine({ handlers: { slow: () => new Promise((resolve) => setTimeout(resolve, 30)) } });
  const { port } = await site.engine.listen({ port: 0, tls: pki.server, handler: "slow" });
  const socket = tls.connect({ host: "127.0.0.1", port, ca: read(pki.ca), allowHalfOpen: true });
  await once(socket, "secureConnect");
  socket.end(framed(sample()));
  assert.deepEqual(answers((await socket.toArray()).join("")), ["AA M1"]);
});

test("a handshake has a deadline and counts as a connection; a probe that only connects is not reported", async () => {
  await using site = await listener(pki.server, { timeouts: { frame: 0.3 }, limits: { connections: 1 } });
  const silent = await site.dial(site.port);
  assert.equal(await (await site.dial(site.port)).next(), undefined);
  assert.match(await site.refusal(), /limit of 1 connections/);
  assert.equal(await silent.next(), undefined);
  assert.match(await site.refusal(), /no handshake in 0\.3 s/);
  const probe = await site.dial(site.port);
  await probe.socket.closeWrite();
  assert.equal(await probe.next(), undefined);
  assert.deepEqual(site.told("peer-refused"), []);
  await eventually(async () => (await send(site.port, { ca: pki.ca })).code === "AA");
});

test("the allow list is applied before the handshake", async () => {
  await using site = await listener(pki.server, {}, { allow: ["192.0.2.0/24"] });
  assert.match((await send(site.port, { ca: pki.ca })).error!, /closed the connection during the handshake/);
  assert.match(await site.refusal(), /not on the list/);
});

test("a TLS client says so when the peer is absent, plain or silent", async () => {
  assert.match((await send(freePort(), {})).error!, /: connection refused$/);
  using plain = Deno.listen({ hostname: "127.0.0.1", port: 0 });
  const answered = plain.accept().then(async (socket) => (await socket.write(Buffer.from(framed(sample()))), socket));
  assert.match((await send(plain.addr.port, {})).error!, /does not speak TLS/);
  (await answered).close();
  await using silent = mockPeer(() => {});
  const config = { timeouts: { connect: 0.4 }, links: { PEER: { host: "127.0.0.1", port: silent.port, tls: {} } } };
  await using engine = await openEngine({ db: ":memory:", config });
  assert.match((await engine.sendNow(sample(), { to: "PEER" })).error!, /did not answer the handshake/);
});

test("PEM files as people save them give the same credentials, and a bad one is named", () => {
  const { cert, key } = pki.server;
  const text = read(cert);
  const saved = [
    `\ufeff${text.replaceAll("\n", "\r\n")}`,
    Buffer.from(`\ufeff${text}`, "utf16le"),
    `Bag Attributes\n  friendlyName: server\n${text.trim()}`,
    text.replaceAll("\n", " "),
  ];
  for (const content of saved) {
    assert.deepEqual(readCredentials({ cert: pki.write("saved", content), key }).pem, readCredentials(pki.server).pem);
  }
  pki.run("x509 -in server.pem -outform DER -out server.der");
  pki.run("pkey -in server.key -aes128 -passout pass:sample -out locked.key");
  for (
    const [settings, reason] of [
      [{ cert, key: pki.client.key }, /client\.key: its key does not belong to the certificate in .*server\.pem/],
      [{ cert: key, key: cert }, /server\.key: it holds no certificate/],
      [{ cert }, /server\.pem: it holds no private key/],
      [{ key }, /a key needs its certificate/],
      [{ cert: pki.path("server.der"), key }, /server\.der: it holds no certificate in PEM form/],
      [{ cert, key: pki.path("locked.key") }, /locked\.key: its key has a passphrase/],
      [{ ca: pki.write("cut.pem", text.replace(/\n.{64}\n/, "\n")) }, /cut\.pem: a certificate in it is damaged/],
      [{ ca: pki.write("empty.pem", "") }, /empty\.pem: it holds no certificate/],
      [{ ca: pki.path("absent.pem") }, /absent\.pem: No such file/],
    ] as const
  ) assert.throws(() => readCredentials(settings), reason);
});

test("a file in another form is named, with a command that makes it usable", () => {
  const { cert, key } = pki.server;
  pki.run("pkcs12 -export -in server.pem -inkey server.key -passout pass:sample -out a.p12");
  pki.run("x509 -in server.pem -outform DER -out a.cer");
  pki.run("pkey -in server.key -outform DER -out a.key");
  pki.run("pkcs8 -topk8 -in server.key -outform DER -passout pass:sample -out a.p8");
  pki.run("pkey -in server.key -aes128 -passout pass:sample -out b.key");
  pki.run("crl2pkcs7 -nocrl -certfile server.pem -outform DER -out a.p7b");
  pki.run("crl2pkcs7 -nocrl -certfile server.pem -out b.p7b");
  pki.write("it's $HOME.p7b", read(pki.path("b.p7b")).replaceAll("PKCS7", "CERTIFICATE"));
  const hintFor = (settings: TlsSettings) => {
    try {
      readCredentials(settings);
    } catch (error) {
      return (error as { hint: string }).hint;
    }
    assert.fail("it was read");
  };
  for (const name of ["a.p12", "a.cer", "a.p7b", "b.p7b", "it's $HOME.p7b", "a.key", "a.p8", "b.key"]) {
    const role = /key|p8/.test(name) ? "key" : "cert";
    const [command, made] = /openssl .* -out (\S+)/.exec(hintFor({ cert, key, [role]: pki.path(name) }))!;
    const args = ["-c", command + (/p12|p8|b.key/.test(name) ? " -passin pass:sample" : "")];
    assert.ok(new Deno.Command("sh", { args, cwd: pki.dir }).outputSync().success, command);
    assert.ok(readCredentials({ cert, key, [role]: pki.path(made) }).own);
  }
  assert.match(hintFor({ ca: pki.write("a.jks", Uint8Array.fromHex("feedfeed00000002")) }), /keytool -importkeystore/);
  assert.match(hintFor({ cert, key: pki.path("a.cer") }), /It holds a certificate/);
});

test("the TLS flags imply --tls on listen and send, and a bad file is bad usage", async () => {
  const flags = ({ cert, key }: typeof pki.server) => ["--tls-cert", cert, "--tls-key", key, "--tls-ca", pki.ca];
  await using server = start(["listen", "--port", "0", "--db", pki.path("in.db"), ...flags(pki.server)]);
  const to = ["--to", `127.0.0.1:${await server.port()}`, "--no-store"];
  const sending = (more: string[]) => hlo(["send", ...to, ...more], { stdin: sample() });
  assert.equal((await sending(flags(pki.expired))).code, 3);
  await server.said(/refused a connection from 127\.0\.0\.1:\d+: TLS failed: its certificate expired/);
  assert.equal((await sending(flags({ cert: pki.client.cert, key: pki.server.key }))).code, 2);
  assert.equal((await sending(["--tls-ca", ""])).code, 2);
  assert.equal((await sending(["--tls-server-name", ""])).code, 2);
  const misnamed = await sending([...flags(pki.client), "--tls-server-name", "other.test"]);
  assert.match(misnamed.stderr, /its certificate is for .*, not other\.test/);
  assert.equal((await sending(flags(pki.client))).code, 0);
});

Deno.test("a TLS listener that ran out of file descriptors accepts again", {
  ignore: WITHOUT_OPENSSL || !available("prlimit", runs("prlimit")),
}, async () => {
  const { cert, key } = pki.server;
  await using server = start(["listen", "--port", "0", "--db", ":memory:", "--tls-cert", cert, "--tls-key", key]);
  const port = await server.port();
  const open = () => [...Deno.readDirSync(`/proc/${server.pid}/fd`)].length;
  const most = open() + 10;
  await new Deno.Command("prlimit", { args: [`--pid=${server.pid}`, `--nofile=${most}`] }).output();
  const crowd = await Promise.all(Array.from({ length: 30 }, () => Deno.connect({ hostname: "127.0.0.1", port })));
  await eventually(() => open() >= most);
  for (const socket of crowd) socket.close();
  assert.equal((await send(port, { ca: pki.ca })).code, "AA");
});

test("on a Deno that does not show a peer's certificates, both ends refuse a good peer and say why", async () => {
  await using site = await listener({ ...pki.server, ca: pki.ca });
  const probe = new tls.TLSSocket(undefined!);
  const handles = Object.getPrototypeOf(Reflect.get(probe, "_handle"));
  probe.destroy();
  const part = Object.getOwnPropertyDescriptor(handles, "getPeerCertificateChain")!;
  Object.defineProperty(handles, "getPeerCertificateChain", { value: undefined });
  try {
    const { result, error } = await send(site.port, { ...pki.client, ca: pki.ca });
    assert.equal(result, "unsent");
    assert.match(error!, /lacks _handle\.getPeerCertificateChain/);
    const { cert, key } = readCredentials(pki.client).pem;
    site.events.length = 0;
    const client = tls.connect({ host: "127.0.0.1", port: site.port, cert, key, ca: read(pki.ca) });
    await new Promise((closed) => client.on("error", () => {}).on("close", closed).resume());
    await eventually(() => site.told("peer-refused").some(({ reason }) => /lacks _handle\.getPeer/.test(reason)));
    assert.deepEqual(await site.records(), []);
  } finally {
    Object.defineProperty(handles, "getPeerCertificateChain", part);
  }
});
