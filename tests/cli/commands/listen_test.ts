import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import { hlo, scratch, start } from "../../support/cli.ts";
import { eventually } from "../../support/clock.ts";
import { answers, sample, Wire } from "../../support/wire.ts";

Deno.test("listen stores, acknowledges and prints, writes files, and ends at its count", async () => {
  using folder = scratch();
  const env = { HLO_DB: folder.path("hlo.db") };
  await using listener = start(["listen", "--port", "0", "--count", "3", "--out", folder.path("in")], { env });
  using wire = await Wire.to(await listener.port());
  const [first, second] = [sample({ id: "../../A" }), sample({ id: "B", body: "NTE|1||\xe9\r" })];
  for (const text of [first, first, second]) assert.match(answers(await wire.ask(text))[0], /^AA /);
  const { code, bytes, stderr } = await listener.done;
  assert.deepEqual([code, Buffer.from(bytes).toString("latin1")], [0, first + second]);
  assert.match(stderr, /^listening on 127\.0\.0\.1:\d+\n/);
  assert.doesNotMatch(stderr, /TESTPATIENT/);
  assert.deepEqual([...Deno.readDirSync(folder.path("in"))].map(({ name }) => name).sort(), [
    "00000001-______A.hl7",
    "00000002-B.hl7",
  ]);
  assert.equal(Buffer.from((await hlo(["show", "B", "--raw"], { env })).bytes).toString("latin1"), second);
});

Deno.test("listen says in one line that its port is in use, or its handler cannot be loaded", async () => {
  using folder = scratch();
  using taken = Deno.listen({ hostname: "127.0.0.1", port: 0 });
  const listen = (...flags: string[]) => hlo(["listen", "--db", folder.path("hlo.db"), "--port", ...flags]);
  const [inUse, broken] = [
    await listen(`${taken.addr.port}`),
    await listen("0", "--handler", folder.write("h.ts", "\nexport default (")),
  ];
  assert.deepEqual([inUse.code, broken.code], [2, 2]);
  assert.match(inUse.stderr, /^error: cannot listen on 127\.0\.0\.1:\d+: the port is already in use\n {2}.*\n$/);
  assert.match(broken.stderr, /^error: cannot load the handler .*h\.ts: .* \(at \S+h\.ts:2\)\n/);
});

Deno.test("listen finishes the message in flight on SIGTERM, and outlives what a handler leaves behind", async () => {
  using folder = scratch();
  const handler = folder.write(
    "slow.ts",
    `export const slow = async () => {
      Promise.reject(new Error("TESTPATIENT"));
      console.error("handling");
      await new Promise((resolve) => Deno.addSignalListener("SIGTERM", () => setTimeout(resolve, 50)));
    };`,
  );
  await using listener = start([
    "listen",
    "--port",
    "0",
    "--quiet",
    "--db",
    folder.path("hlo.db"),
    "--handler",
    `${handler}#slow`,
  ]);
  using wire = await Wire.to(await listener.port());
  await wire.send(sample());
  await listener.said(/uncaught Error/);
  const ended = listener.kill("SIGTERM");
  assert.deepEqual(answers(await wire.next()), ["AA M1"]);
  const { code, stdout, stderr } = await ended;
  assert.deepEqual([code, stdout], [0, ""]);
  assert.doesNotMatch(stderr, /TESTPATIENT/);
});

Deno.test("reprocess hands a failed message to its mended handler, by a queue or now", async () => {
  using folder = scratch();
  const options = { env: { HLO_DB: folder.path("hlo.db") }, cwd: folder.dir };
  folder.write("lab.ts", "export default () => { throw new Error('down'); };");
  await using listener = start(["listen", "--port", "0", "--count", "2", "--handler", "lab.ts"], options);
  using wire = await Wire.to(await listener.port());
  for (const id of ["A", "B"]) assert.deepEqual(answers(await wire.ask(sample({ id }))), [`AE ${id}`]);
  await listener.done;
  assert.equal((await hlo(["reprocess", "A", "--now"], options)).code, 1);
  folder.write("lab.ts", `export default async (message) => (await import("hlo")).validate(message);`);
  for (const args of [["reprocess", "A", "--now"], ["reprocess", "B"], ["run", "--until-idle"]]) {
    assert.equal((await hlo(args, options)).code, 0);
  }
  assert.deepEqual((await hlo(["messages", "--json"], options)).json().map(({ status }) => status), [
    "success",
    "success",
  ]);
});

// Only Linux has all of 127.0.0.0/8 on its loopback.
Deno.test(
  "listen and proxy bind --host, and send --reply prints both acks",
  { ignore: Deno.build.os !== "linux" },
  async () => {
    using folder = scratch();
    const handler = folder.write("lab.ts", "export default () => {};");
    const at = ["--host", "127.0.0.2", "--port", "0"];
    await using listener = start(["listen", ...at, "--handler", handler, "--db", folder.path("hlo.db")]);
    await using proxy = start(["proxy", ...at, "--to", `127.0.0.2:${await listener.port()}`]);
    const to = `127.0.0.2:${await proxy.port()}`;
    const send = (id: string, ...flags: string[]) =>
      hlo(["send", "--to", to, "--no-store", "--reply", ...flags], { stdin: sample({ id, acks: "AL|AL" }) });
    const [text, json] = await Promise.all([send("A"), send("B", "--json")]);
    assert.deepEqual(answers(text.stdout), ["CA A", "AA A"]);
    assert.deepEqual(json.json().flatMap(({ reply }) => answers(reply)), ["CA B", "AA B"]);
  },
);

Deno.test("an empty --host is refused, and not taken for every interface", async () => {
  // TLS without a certificate cannot open a port, whatever becomes of the host.
  const { code, stderr } = await hlo(["listen", "--port", "0", "--host", "", "--tls", "--db", ":memory:"]);
  assert.equal(code, 2);
  assert.match(stderr, /the host is empty/);
});

Deno.test("listen --out writes a file when it can: later in the same run, or in the next", async () => {
  using folder = scratch();
  const out = folder.path("in");
  const args = ["listen", "--port", "0", "--quiet", "--out", out, "--db", folder.path("hlo.db")];
  const written = () => [...Deno.readDirSync(out)].map(({ name }) => name).filter((name) => name[0] !== ".").sort();
  const block = () => (Deno.removeSync(out, { recursive: true }), folder.write("in", "a file in the way"));
  await using first = start(args);
  using wire = await Wire.to(await first.port());
  block();
  for (const id of ["A", "B"]) assert.match(answers(await wire.ask(sample({ id })))[0], /^AA /);
  await first.said(/cannot write to the folder/);
  Deno.removeSync(out);
  await eventually(() => existsSync(`${out}/00000002-B.hl7`));
  assert.deepEqual(written(), ["00000001-A.hl7", "00000002-B.hl7"]);
  block();
  await wire.ask(sample({ id: "C" }));
  const { code, stderr } = await first.kill("SIGTERM");
  assert.deepEqual([code, /The next hlo listen/.test(stderr)], [2, true]);
  Deno.removeSync(out);
  await using second = start(args);
  await second.port();
  assert.deepEqual(written(), ["00000003-C.hl7"]);
  assert.equal(Deno.readTextFileSync(`${out}/00000003-C.hl7`), sample({ id: "C" }));
  assert.equal((await second.kill("SIGTERM")).code, 0);
});
