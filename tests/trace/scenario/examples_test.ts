// The example scenarios, against the real systems that they test, and against broken copies of those.
import assert from "node:assert/strict";
import { hlo, ROOT, scratch, start } from "../../support/cli.ts";
import { freePort } from "../../support/wire.ts";

/** A copy of an example's folder, with other ports and perhaps a broken handler. */
function copyOf(example: string, changes: Record<string, string>) {
  const folder = scratch();
  for (const { name } of Deno.readDirSync(`${ROOT}docs/examples/${example}`)) {
    const text = Deno.readTextFileSync(`${ROOT}docs/examples/${example}/${name}`);
    folder.write(
      name,
      text.replace(new RegExp(Object.keys(changes).map(RegExp.escape).join("|"), "g"), (it) => changes[it]),
    );
  }
  return folder;
}

async function testWith(example: string, server: string[], changes: Record<string, string>, ...args: string[]) {
  using folder = copyOf(example, { '"port": 5026': '"port": 0', "5027": `${freePort()}`, ...changes });
  await using system = start([...server, "--db", "hlo.db"], { cwd: folder.dir });
  const target = `target=127.0.0.1:${await system.port()}`;
  return await hlo(["test", ...args, "--var", target], { cwd: folder.dir });
}

const RESPONDER = ["listen", "--port", "0", "--handler", "./responder.ts"];

Deno.test("the relay's scenarios pass against hlo run, and their recording can be replayed", async () => {
  using out = scratch();
  const run = await testWith("relay", ["run"], {}, ".", "--junit", out.path("r.xml"), "--record", out.path("r.rec"));
  assert.equal(run.code, 0, run.stdout + run.stderr);
  assert.match(run.stdout, /2 scenarios: 2 passed/);
  assert.equal(Deno.readTextFileSync(out.path("r.xml")).match(/<testcase /g)?.length, 2);
  assert.match((await hlo(["replay", out.path("r.rec")])).stdout, /fault: drop[^]*8 messages on 5 connections/);
});

Deno.test("the relay's scenario fails when the relay keeps the address", async () => {
  const { code, stdout } = await testWith("relay", ["run"], { '.set("PID-11", "")': "" }, "admit.yaml");
  assert.equal(code, 1);
  assert.match(
    stdout,
    /admit.yaml:15: PID-11= does not hold\n +PID-11 +Patient Address\n +expected: \(empty\)\n +actual: +\d/,
  );
});

Deno.test("the query's scenario passes against the responder", async () => {
  const { code, stdout, stderr } = await testWith("query", RESPONDER, {}, ".");
  assert.equal(code, 0, stdout + stderr);
  assert.match(stdout, /1 scenario: 1 passed/);
});

Deno.test("the query's scenario fails when the responder drops leading zeros", async () => {
  const { code, stdout } = await testWith("query", RESPONDER, { '"PID-3.1", id': '"PID-3.1", +id' }, ".");
  assert.equal(code, 1);
  assert.match(stdout, /lookup.yaml:14: PID-3.1=00123 does not hold\n.*\n +expected: 00123\n +actual: +123\n/);
});

Deno.test("server-trace says which canned reply matched", async () => {
  using folder = scratch();
  const cwd = `${ROOT}docs/examples/query`;
  const flags = ["--yes", "--port", "0", "--count", "2", "--replies", "replies.yaml", "--db", folder.path("hlo.db")];
  await using trace = start(["server-trace", ...flags], { cwd });
  const { code, stdout } = await hlo(["test", ".", "--var", `target=127.0.0.1:${await trace.port()}`], { cwd });
  assert.equal(code, 0, stdout);
  assert.match((await trace.done).stdout, /rule 1 on line 3 matched[^]*rule 2 on line 5 matched/);
});

Deno.test("a canned refusal that quotes the message reaches its sender, and not the log", async () => {
  using folder = scratch();
  const replies = folder.write("replies.yaml", 'replies: [{ answer: "AE no {{request.PID-5.1}}" }]');
  await using server = start(["listen", "--port", "0", "--count", "1", "--replies", replies, "--db", ":memory:"]);
  const stdin = "MSH|^~\\&|A|B|C|D|20300101||ADT^A08|1|T|2.5\rPID|1||1||ZZQUOTED\r";
  const sent = await hlo(["send", "--to", `127.0.0.1:${await server.port()}`, "--db", ":memory:"], { stdin });
  assert.match(sent.stdout, /no ZZQUOTED/);
  const { stderr } = await server.done;
  assert.match(stderr, /its canned reply says AE/);
  assert.doesNotMatch(stderr, /ZZQUOTED/);
});

Deno.test("hlo test exits 3 for a peer that is down, and 2 with nothing run if any file has a mistake", async () => {
  using folder = scratch();
  folder.write("a.yaml", `steps: [{ send: ADT^A01, to: "127.0.0.1:${freePort()}" }]`);
  assert.equal((await hlo(["test", folder.dir])).code, 3);
  folder.write("b.yaml", "steps:\n  - sned: ADT^A01");
  const run = await hlo(["test", folder.dir, "--json"]);
  assert.equal(run.code, 2);
  assert.match(run.stderr, /b.yaml:2: /);
  assert.deepEqual(run.json().map(({ outcome }) => outcome), ["skipped", "invalid"]);
});
