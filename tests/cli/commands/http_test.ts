// HTTP through the command line.
import assert from "node:assert/strict";
import { type Script, webServer } from "../../engine/transports/http/peer.ts";
import { hlo, scratch, start } from "../../support/cli.ts";
import { ack, freePort, sample } from "../../support/wire.ts";

function site(config: object = {}, env: Record<string, string> = {}) {
  const folder = scratch();
  folder.write("hlo.json", JSON.stringify(config));
  folder.write("m.hl7", sample());
  const options = { cwd: folder.dir, env: { HLO_DB: folder.path("hlo.db"), ...env } };
  return { ...folder, options, run: (words: string) => hlo(words.split(" "), options) };
}

Deno.test("listen --http takes what send posts, with no word of trouble, and no proxy of the environment's", async () => {
  using proxy = await webServer();
  using here = site({}, { HTTP_PROXY: `http://127.0.0.1:${proxy.port}`, NO_PROXY: "", NODE_USE_ENV_PROXY: "1" });
  await using listener = start("listen --http --port 0 --count 1 --db in.db".split(" "), here.options);
  const sent = await here.run(`send m.hl7 --to http://127.0.0.1:${await listener.port()}/any`);
  assert.match(sent.stdout, /^M1 {2}AA accepted/);
  const { code, stdout, stderr } = await listener.done;
  assert.deepEqual([sent.code, code, proxy.sockets.size], [0, 0, 0]);
  assert.match(stdout, /TESTPATIENT/);
  assert.match(stderr, /^listening on \S+\n$/);
});

Deno.test("send exits 1 for a refusal and 3 for a link that is set wrong, and repeats nothing unasked", async () => {
  using server = await webServer(({ url }) => [+url.slice(-3), "words"]);
  using here = site();
  for (const [status, expected] of [[422, 1], [404, 3], [200, 3]]) {
    const { code, stdout, stderr } = await here.run(
      `send m.hl7 --to ${server.url}/${status} --retries ${+(status < 404)}`,
    );
    assert.equal(code, expected);
    assert.match(stdout + stderr, new RegExp(`words[^]*answered HTTP ${status}`));
    assert.doesNotMatch(stderr, /MLLP|\[no-ack\]/);
  }
  assert.equal(server.seen.length, 3);
});

Deno.test("ping tests a registry with connectivityTest, and takes a refusal by status for an answer", async () => {
  const echo =
    "<Envelope><Body><connectivityTestResponse><return>hi</return></connectivityTestResponse></Body></Envelope>";
  using server = await webServer(({ url }) => url === "/hl7" ? [200, echo] : url.endsWith("400") ? [400] : [200]);
  const envelope = "cdc-2011";
  using here = site({ links: { IIS: { url: server.url, envelope }, OTHER: { url: `${server.url}/x`, envelope } } });
  const { code, stdout, stderr } = await here.run(`ping IIS ${server.url}/400 OTHER`);
  assert.match(stdout, /^IIS works: it answered connectivityTest\n.*400 works: .*HTTP 400/);
  assert.match(stderr, /cannot ping OTHER: .* did not answer connectivityTest/);
  assert.equal(code, 3);
  assert.match(server.seen[0].body, /<cdc:connectivityTest><cdc:echoBack>/);
  assert.match(server.seen[0].headers["content-type"]!, /action="urn:cdc:iisb:2011:connectivityTest"/);
});

Deno.test("check warns of each secret that would travel without TLS", async () => {
  const secret = { env: "KEY" };
  const oauth = { tokenUrl: "http://a.example/", clientId: "id", clientSecret: secret };
  const basic = { username: "u", password: secret };
  using here = site({
    listeners: [{ port: 0, http: true, ...basic }],
    links: {
      A: { url: "http://a.example/", ...basic, headers: { "X-Site": "north", "X-Pass": secret } },
      B: { url: "https://a.example/", oauth },
      C: { url: "https://a.example/?key=1", ...basic },
      D: { url: "http://a.example/?key=1" },
    },
  }, { KEY: "hunter2" });
  const { code, stderr } = await here.run("check");
  const keys = [...stderr.matchAll(/((?:links|listeners)\S+) .*without TLS/g)].map(([, key]) => key).sort();
  const expected = ["A.headers.X-Pass", "A.password", "B.oauth.clientSecret", "D.url"].map((key) => `links.${key}`);
  assert.deepEqual([code, keys], [0, [...expected, "listeners[0].password"]]);
});

Deno.test("no secret reaches the store, a log, an error, the metrics or a recording, though the server quotes them", async () => {
  using issuer = await webServer(() => [200, '{"access_token":"hunter-token"}']);
  const quoting: Script = ({ id, url, headers: { authorization, "x-key": key } }) => {
    const all = `${url} ${authorization} ${key} hunter-password`.replace(
      authorization!.startsWith("Bearer") ? "hunter-password" : "",
      "",
    );
    return url.includes("/ack") ? [200, ack("AE", id, all)] : [+url.slice(5, 8), all];
  };
  using server = await webServer(quoting);
  const headers = { "X-Key": { file: "key.txt" } };
  const basic = { username: "ward", password: { env: "PASSWORD" }, headers };
  const oauth = { tokenUrl: `${issuer.url}?k=hunter-issuer`, clientId: "ward", clientSecret: { env: "CLIENT" } };
  const at = (path: string) => `${server.url}/${path}?key=hunter-query`;
  const links = {
    ACK: { url: at("ack"), ...basic },
    BAD: { url: at("422"), ...basic },
    OUT: { url: at("401"), oauth },
  };
  using here = site({ links }, { PASSWORD: "hunter-password", CLIENT: "hunter-client" });
  Deno.writeTextFileSync(here.path("key.txt"), "hunter-key\n");
  const outputs = [];
  for (const link of Object.keys(links)) {
    outputs.push(await here.run(`client-trace m.hl7 --to ${link} --record ${link}.rec`));
    outputs.push(await here.run(`send m.hl7 --to ${link} --queue Q`));
  }
  const port = freePort();
  await using engine = start(["run", "--metrics", `${port}`], here.options);
  for (const pattern of [/link-down/, /to ACK: refused/, /to BAD: refused/]) await engine.said(pattern);
  const metrics = await (await fetch(`http://127.0.0.1:${port}/metrics`)).text();
  const status = await here.run("status --json");
  outputs.push(status, await engine.kill("SIGTERM"));
  assert.match(metrics, /^hlo_link_up\{link="OUT"\} 0$/m);
  assert.ok(status.stdout.includes(`"address":"${server.url}/401?..."`));

  Deno.removeSync(here.path("key.txt"));
  Deno.removeSync(here.path("hlo.json"));
  const files = [...Deno.readDirSync(here.dir)].map(({ name }) => Deno.readTextFileSync(here.path(name))).join();
  const recorded = [...files.matchAll(/"bytes":"(.*?)"/g)].map(([, bytes]) => atob(bytes));
  const all = [files, metrics, ...recorded, ...outputs.flatMap(({ stdout, stderr }) => [stdout, stderr])].join();
  assert.match(files, /Basic \*\*\* \*\*\* \*\*\*/);
  assert.doesNotMatch(all, new RegExp(`hunter|${btoa("ward:hunter-password").slice(0, 20)}`));
});

Deno.test("client-trace shows the request's line and the response's status beside the message and its ack", async () => {
  using server = await webServer(({ id, url }) => url.includes("/gone") ? [422] : [200, ack("AA", id)]);
  using here = site();
  here.write("m.hl7", sample({ acks: "AL|AL" }));
  const good = await here.run(`client-trace m.hl7 --to ${server.url}?key=1 --record good.rec`);
  const replayed = await here.run("replay good.rec");
  for (const { code, stdout } of [good, replayed]) {
    assert.match(
      stdout,
      /POST \/hl7\?\.\.\. HTTP\/1.1[^]*TESTPATIENT[^]*HTTP 200 OK[^]*MSA\|AA[^]*1 accepted[^]*no findings/,
    );
    assert.deepEqual([code, stdout.includes("<VT>")], [0, false]);
  }
  const { code, stdout } = await here.run(`client-trace m.hl7 --to ${server.url}/gone --mask`);
  assert.match(stdout, /HTTP 422 [^]*1 refused[^]*findings: http-failure\n/);
  assert.deepEqual([code, stdout.includes("TESTPATIENT")], [1, false]);
});

Deno.test("a scenario sends to a URL or to an HTTP peer of its own, and fails at a refusal by status", async () => {
  using server = await webServer(({ id, url }) => url.endsWith("/no") ? [422] : [200, ack("AA", id)]);
  using here = site();
  here.write(
    "good.yaml",
    `peers:
  LAB: { port: 0, http: true, username: ward, password: right }
steps:
  - { send: m.hl7, to: "${server.url}", contentType: text/plain, expect: [MSA-1=AA] }
  - { send: m.hl7, to: LAB, username: ward, password: right, expect: [MSA-1=AE] }
  - { receive: LAB, answer: AE closed, expect: [MSH-10=M1] }
`,
  );
  here.write("refused.yaml", `steps:\n  - { send: m.hl7, to: "${server.url}/no" }\n`);
  const good = await here.run("test good.yaml");
  assert.equal(good.code, 0, good.stdout + good.stderr);
  assert.equal(server.seen[0].headers["content-type"], "text/plain");
  const { code, stdout } = await here.run("test refused.yaml");
  assert.equal(code, 1);
  assert.match(stdout, /the message was refused: .*HTTP 422/);
});
