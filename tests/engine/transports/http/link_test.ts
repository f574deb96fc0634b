// What a link with a URL sends: credentials, tokens, character sets, and the way through TLS or a proxy.
import assert from "node:assert/strict";
import { connect } from "node:net";
import { type AnyLinkConfig, openEngine, parse } from "../../../../mod.ts";
import { certificates, WITHOUT_OPENSSL } from "../../../support/certificates.ts";
import { eventually } from "../../../support/clock.ts";
import { testEngine } from "../../../support/engine.ts";
import { ack, freePort, sample } from "../../../support/wire.ts";
import { environment, linked, type Script, webServer } from "./peer.ts";

const tokens: Script = (_, __, number) => [200, JSON.stringify({ access_token: `token-${number}`, expires_in: 100 })];
const oauthAt = (tokenUrl: string) => ({
  oauth: { tokenUrl, clientId: "ward 7", clientSecret: "s&cret", scope: "a b" },
});

Deno.test("Basic and headers are sent, and a message's values change none of them", async () => {
  using _ = environment({ HLO_TEST_KEY: "k-123" });
  const headers = { "X-Key": { env: "HLO_TEST_KEY" }, "X-Site": "north" };
  await using rig = await linked(undefined, {
    username: "ward",
    password: "pä:ss",
    headers,
    contentType: "text/plain",
  });
  const odd = `${sample().replace("|2.5\r", '|2.5||||||x"; a=b\r')}\nX-Site: south\r\n\r\nGET / HTTP/1.1\r\n\r\n`;
  for (const message of [sample(), odd]) await rig.engine.sendNow(parse(message), { to: "WEB" });
  const [plain, other] = rig.peer.seen.map(({ headers }) => ({ ...headers, "content-length": "" }));
  assert.deepEqual(other, plain);
  assert.deepEqual(rig.peer.seen.map(({ body }) => body), [sample(), odd]);
  const { authorization, "x-key": key, "content-type": type } = rig.peer.seen[0].headers;
  assert.deepEqual([authorization, key, type], [
    `Basic ${Buffer.from("ward:pä:ss").toString("base64")}`,
    "k-123",
    "text/plain",
  ]);
});

Deno.test("a secret that is missing, or has two lines, takes the link down before it connects", async () => {
  using _ = environment({ HLO_TEST_LINES: "one\r\nX-Two: two" });
  for (
    const [env, reason] of [["HLO_TEST_LINES", /X-Key: its secret is not/], ["HLO_TEST_UNSET", /not set/]] as const
  ) {
    await using rig = await linked(undefined, { headers: { "X-Key": { env } } });
    const { result, error } = await rig.sendNow();
    assert.deepEqual([result, rig.peer.sockets.size], ["unsent", 0]);
    assert.match(error!, reason);
  }
});

Deno.test("the request names its character set, and that of the response outranks MSH-18", async () => {
  await using rig = await linked((
    { id },
  ) => [200, ack("AE", id, "\xb3"), { "content-type": "x/y; charset=iso-8859-2" }]);
  const message = parse(sample()).set("MSH-18", "8859/1").set("PID-5", "MÜLLER");
  assert.equal((await rig.engine.sendNow(message, { to: "WEB" })).text, "ł");
  const [{ headers, body }] = rig.peer.seen;
  assert.equal(headers["content-type"], "application/hl7-v2; charset=ISO-8859-1");
  assert.ok(body.includes("M\xdcLLER"));
});

Deno.test("a token is kept until it nearly expires, and renewed once after a 401", async () => {
  using issuer = await webServer(tokens);
  let revoked = /^$/;
  const script: Script = ({ id, headers }) => revoked.test(headers.authorization!) ? [401] : [200, ack("AA", id)];
  await using rig = await linked(script, oauthAt(issuer.url));
  const used = () => rig.peer.seen.splice(0).map(({ headers }) => headers.authorization!.replace("Bearer token-", ""));
  await rig.sendNow();
  await rig.sendNow();
  rig.clock.advance(95_000);
  await rig.sendNow();
  assert.deepEqual(used(), ["1", "1", "2"]);
  assert.equal(issuer.seen[0].body, "grant_type=client_credentials&scope=a+b");
  assert.equal(issuer.seen[0].headers.authorization, `Basic ${btoa("ward%207:s%26cret")}`);

  revoked = /2/;
  assert.deepEqual([(await rig.sendNow()).result, used()], ["accepted", ["2", "3"]]);
  revoked = /./;
  const { result, error } = await rig.sendNow();
  assert.deepEqual([result, used()], ["unsent", ["3", "4"]]);
  assert.match(error!, /refuses the OAuth token; check oauth.scope/);
});

Deno.test("a token server that reads credentials only from the form gets them there", async () => {
  using issuer = await webServer((...all) => all[0].body.includes("client_secret=s%26cret") ? tokens(...all) : [400]);
  await using rig = await linked(undefined, oauthAt(issuer.url));
  assert.equal((await rig.sendNow()).result, "accepted");
});

Deno.test("with no token nothing is sent, and the error names the setting", async () => {
  for (
    const [status, body, reason] of [
      [
        401,
        '{"error":"invalid_client","error_description":"s&cret is wrong"}',
        /invalid_client; check .*clientSecret$/,
      ],
      [400, '{"error":"invalid_scope"}', /check oauth.scope$/],
      [200, "<html>Sign in</html>", /no access token; check oauth.tokenUrl$/],
      [200, '{"access_token":"a\\r\\nX-Evil: 1"}', /no access token/],
      [503, "", /HTTP 503 Service Unavailable$/],
    ] as const
  ) {
    using issuer = await webServer(() => [status, body]);
    await using rig = await linked(undefined, oauthAt(issuer.url));
    const { result, errorCode, error } = await rig.sendNow();
    assert.deepEqual([result, errorCode, rig.peer.sockets.size], ["unsent", "oauth-failed", 0]);
    assert.match(error!, reason);
  }
});

Deno.test("a proxy gets the whole URL and its own credentials", async () => {
  using server = await webServer();
  using proxy = await webServer();
  const link = {
    url: server.url,
    proxy: `http://127.0.0.1:${proxy.port}`,
    headers: { "Proxy-Authorization": "Basic eA==" },
  };
  await using rig = await testEngine({ config: { links: { WEB: link } } });
  assert.equal((await rig.engine.sendNow(sample(), { to: "WEB" })).result, "accepted");
  const [{ url, headers }] = proxy.seen;
  assert.deepEqual([url, headers["proxy-authorization"], server.sockets.size], [server.url, "Basic eA==", 0]);
});

Deno.test("HTTPS checks the server's certificate, and shows ours", { ignore: WITHOUT_OPENSSL }, async () => {
  using files = certificates();
  const read = Deno.readTextFileSync;
  const { cert, key } = files.server;
  using server = await webServer(undefined, { cert: read(cert), key: read(key) });
  await using receiver = await testEngine();
  const { port } = await receiver.engine.listen({ port: 0, http: true, tls: { ...files.server, ca: files.ca } });
  const send = async (url: string, tls: AnyLinkConfig["tls"]) => {
    await using rig = await testEngine({ config: { links: { WEB: { url, tls } } } });
    const { result, error } = await rig.engine.sendNow(sample(), { to: "WEB" });
    return error ?? result;
  };
  assert.equal(await send(server.url, { ca: files.ca }), "accepted");
  assert.match(await send(server.url, undefined), /cannot connect.*TLS failed.*certificate/);
  assert.match(await send(server.url, { ca: files.ca, serverName: "other.example" }), /TLS failed.*other\.example/);
  assert.equal(server.seen.length, 1);

  const mutual = `https://127.0.0.1:${port}/`;
  assert.notEqual(await send(mutual, { ca: files.ca, ...files.stranger }), "accepted");
  assert.deepEqual(await receiver.records(), []);
  assert.equal(await send(mutual, { ca: files.ca, ...files.client }), "accepted");
});

Deno.test("a URL's password is refused unquoted, and its query is sent but never stored", async () => {
  using server = await webServer();
  await using rig = await testEngine();
  const { engine } = rig;
  const unquoted = (error: Error) => /no username or password/.test(error.message) && !/hunter/.test(error.message);
  const withPassword = server.url.replace("//", "//ward:hunter2@");
  await assert.rejects(engine.sendNow(sample(), { to: withPassword }), unquoted);
  await assert.rejects(openEngine({ db: rig.db, config: { links: { WEB: { url: withPassword } } } }), unquoted);
  const to = `${server.url}?key=hunter2`;
  const { id } = await engine.sendNow(sample(), { to });
  assert.equal(server.seen[0].url, "/hl7?key=hunter2");
  await assert.rejects(engine.resend(id!), /had a query, which is never stored/);
  await assert.rejects(engine.resend(id!, { to }), /cannot queue for/);
  await assert.rejects(engine.send(sample(), { to }), /cannot queue for/);
  await engine.sendMany(sample(), { to: [to, withPassword] });
  assert.doesNotMatch(JSON.stringify([await rig.records(), rig.events]), /hunter/);
});

Deno.test("keys that cannot work together are refused by name", async () => {
  const url = "http://127.0.0.1/";
  const oauth = { tokenUrl: url, clientId: "a", clientSecret: "b" };
  const cases: [AnyLinkConfig, RegExp][] = [
    [{ url: "ftp://x/" }, /url must be a URL/],
    [{ url, host: "x" }, /host cannot stand with url/],
    [{ host: "x", contentType: "a/b" }, /contentType works only with url/],
    [{ url, tls: {} }, /tls needs a url that begins with https/],
    [{ url, username: "a" }, /username needs password/],
    [{ url, username: "a", password: "b", oauth }, /oauth cannot stand with username/],
    [{ url, headers: { "Content-Length": "1" } }, /Content-Length is a header that hlo writes/],
    [{ url, headers: { "X-A": "1\r\nX-B: 2" } }, /X-A must be/],
    [{ url, proxy: "http://a:b@x:1" }, /proxy must hold no username/],
    [{ url, facilityId: "F" }, /facilityId works only with envelope/],
  ];
  for (const [WEB, problem] of cases) {
    await assert.rejects(openEngine({ db: ":memory:", config: { links: { WEB } } }), problem);
  }
});

Deno.test("sendCharset, localAddress, onRefusalByCode and rate work on a link with a URL", async () => {
  const keys: AnyLinkConfig = {
    sendCharset: "8859/1",
    localAddress: "127.0.0.2",
    onRefusalByCode: { AR: "hold" },
    rate: 1,
  };
  await using rig = await linked(({ id }) => [200, ack(id === "A" ? "AE" : "AR", id)], keys);
  await rig.engine.send(sample({ id: "A", body: "PID|1||1||MÜLLER\r" }), { to: "WEB" });
  await rig.queue("B");
  await eventually(async () => (await rig.outcomes())[0] === "refused");
  const [{ headers, body }, ...later] = rig.peer.seen;
  assert.deepEqual([headers["content-type"], later], ["application/hl7-v2; charset=ISO-8859-1", []]);
  assert.match(body, /8859\/1.*M\xdcLLER/s);
  assert.deepEqual([...rig.peer.sockets].map(({ remoteAddress }) => remoteAddress), ["127.0.0.2"]);
  await eventually(() => (rig.clock.advance(250), rig.peer.seen.length === 2));
  assert.match(await eventually(rig.blocked), /refused with AR, and the link holds/);
});

Deno.test("HTTPS goes through a proxy's tunnel, with the same check", { ignore: WITHOUT_OPENSSL }, async () => {
  using files = certificates();
  const [cert, key] = [files.server.cert, files.server.key].map((path) => Deno.readTextFileSync(path));
  using server = await webServer(undefined, { cert, key });
  using proxy = await webServer();
  const asked: string[] = [];
  proxy.server.on("connect", ({ url, headers }, client) => {
    asked.push(`${url} ${headers["x-key"]}`);
    if (headers["proxy-authorization"] !== "Basic eA==") return void client.end("HTTP/1.1 407 No\r\n\r\n");
    const onward = connect(server.port, "127.0.0.1", () => client.write("HTTP/1.1 200 OK\r\n\r\n"));
    proxy.sockets.add(onward.on("error", () => {}));
    client.pipe(onward).pipe(client);
  });
  const send = async (keys: AnyLinkConfig) => {
    const headers = { "Proxy-Authorization": "Basic eA==", "X-Key": "k" };
    const WEB = { url: server.url, proxy: `http://127.0.0.1:${proxy.port}`, tls: { ca: files.ca }, headers, ...keys };
    await using rig = await testEngine({ config: { links: { WEB } } });
    const { result, error } = await rig.engine.sendNow(sample(), { to: "WEB" });
    return error ?? result;
  };
  assert.equal(await send({}), "accepted");
  assert.deepEqual(asked, [`127.0.0.1:${server.port} undefined`]);
  assert.match(await send({ tls: { ca: files.otherCa } }), /TLS failed.*certificate/);
  assert.match(await send({ tls: { ca: files.ca, serverName: "other.example" } }), /TLS failed.*other\.example/);
  assert.match(await send({ headers: {} }), /refused a tunnel with HTTP 407.*Proxy-Authorization/);
  assert.match(await send({ proxy: `http://127.0.0.1:${freePort()}` }), /the proxy .* cannot be used/);
  assert.deepEqual(server.seen.map(({ headers }) => [headers["x-key"], headers["proxy-authorization"]]), [[
    "k",
    undefined,
  ]]);
});
