// The console's rules, as a plain client meets them.
import assert from "node:assert/strict";
import { DatabaseSync } from "node:sqlite";
import { hlo, ROOT, scratch } from "../../support/cli.ts";
import { hasPostgres, testPostgres } from "../../support/postgres.ts";
import { batchOf, freePort, mockPeer, sample, Wire } from "../../support/wire.ts";
import { inTerminal, WITHOUT_TERMINAL } from "../terminal.ts";
import { admission, hospital, PDF, startConsole, until } from "./hospital.ts";
import { labRecording } from "./traffic.ts";

/** The status of a request that is written by hand, since `fetch` chooses the Host itself. */
async function statusFor(port: number, host: string, token: string) {
  using wire = await Wire.to(port);
  await wire.write(`POST /api/overview HTTP/1.1\r\nHost: ${host}\r\nAuthorization: Bearer ${token}\r\n\r\n`);
  const start = Buffer.alloc(12);
  await wire.socket.read(start);
  return +start.toString().slice(9);
}

const statusOf = async (answer: Promise<Response>) => (await (await answer).text(), (await answer).status);

Deno.test("the console keeps its rules", async (t) => {
  await using site = await hospital(0);
  const document = `OBX|1|ED|||^AP^PDF^Base64^${btoa(PDF)}\r`;
  await site.send(admission("CTRL8814", "700142", "EXAMPLE^BORIS", "WEST9") + document);
  await site.send(admission("CTRL8815", "700977", "SAMPLE^CHIARA", "WEST9"));
  const port = freePort();
  await using ui = await startConsole(["ui", "--allow-changes", "--port", `${port}`, ...site.flags]);
  await using reader = await startConsole(["ui", ...site.flags]);
  await until(async () => (await ui.ask("overview")).store.errorsWaiting === 2);
  const [second, refused] = (await ui.search({ state: "error" })).map(({ id }) => id);
  const resend = { action: "resend", ids: [refused] };

  await t.step("it binds 127.0.0.1 alone, and answers only to a loopback name, on any port", async () => {
    const hex = ui.port.toString(16).toUpperCase().padStart(4, "0");
    const tables = ["tcp", "tcp6"].map((name) => Deno.readTextFile(`/proc/net/${name}`).catch(() => ""));
    const bound = (await Promise.all(tables)).join("").matchAll(new RegExp(`(\\w+):${hex} 0+:0000 0A`, "g"));
    assert.deepEqual([ui.port, ...[...bound].map(([, address]) => address)], [+port, "0100007F"]);
    for (const host of ["localhost", "LOCALHOST:9", "127.0.0.1:80", "[::1]:8025"]) {
      assert.equal(await statusFor(ui.port, host, ui.token), 200, host);
    }
    for (const host of ["other.example", "localhost.example", "127.0.0.1.example:80", "a@localhost", "localhost:1.x"]) {
      assert.equal(await statusFor(ui.port, host, ui.token), 403, host);
    }
  });

  await t.step("each start has its own token, and no data is served without it", async () => {
    assert.match(ui.token, /^[\da-f]{48}$/);
    for (const authorization of ["", "Bearer", `Bearer ${reader.token}`, `Bearer ${ui.token.slice(0, -1)}`]) {
      for (const call of ["overview", "search", "message", "document", "plan", "apply"]) {
        assert.equal(await statusOf(ui.post(call, { id: 1 }, { authorization })), 401);
      }
    }
    const cookie = `token=${ui.token}`;
    assert.equal(await statusOf(ui.post(`overview?${cookie}`, {}, { authorization: "", cookie })), 401);
    assert.doesNotMatch(await (await fetch(ui.origin)).text(), new RegExp(`${ui.token}|700142|hlo\\.db`));
  });

  await t.step("every answer has a strict policy and no-store, and no cookie or CORS header", async () => {
    const preflight = fetch(`${ui.origin}/api/overview`, { method: "OPTIONS", headers: { origin: reader.origin } });
    for (const answer of [fetch(ui.origin), preflight, ui.post("overview"), ui.post("document", { id: 1 })]) {
      const { headers } = await answer;
      await statusOf(answer);
      assert.equal(headers.get("cache-control"), "no-store");
      assert.match(
        headers.get("content-security-policy")!,
        /^default-src 'none'; script-src 'sha256-[^ ]+';.*frame-anc/,
      );
      assert.deepEqual([...headers.keys()].filter((name) => /cookie|access-control/.test(name)), []);
    }
  });

  await t.step("a change needs --allow-changes, POST, our Origin, and a plan", async () => {
    const { ticket } = await ui.ask("plan", resend);
    const headers = { authorization: `Bearer ${ui.token}` };
    const address = `${ui.origin}/api/apply`;
    const statuses = [
      reader.post("plan", resend),
      reader.post("apply", { ticket }),
      fetch(address, { headers: { ...headers, origin: ui.origin } }),
      fetch(address, { method: "POST", headers, body: JSON.stringify({ ticket }) }),
      ui.post("apply", { ticket }, { origin: reader.origin }),
      ui.post("apply", { ticket }, { origin: "null" }),
      ui.post("apply", resend),
    ];
    assert.deepEqual(await Promise.all(statuses.map(statusOf)), [403, 403, 405, 403, 403, 403, 400]);
    assert.equal((await ui.search({})).length, 6);
  });

  await t.step("a change goes only to a known link, and its edits only assign and remove", async () => {
    await using stranger = mockPeer();
    assert.match((await ui.ask("plan", { ...resend, to: stranger.address })).error, /only to the links/);
    assert.match((await ui.ask("plan", { action: "link", name: stranger.address })).error, /no such link/);
    const table = site.folder.write("wards.csv", "WEST9,WEST3\n");
    for (const [kind, text] of [["map", `PV1-3.1=${table}`], ["embed", `OBX-5=${table}`], ["call", "./fix.ts"]]) {
      assert.match((await ui.ask("plan", { ...resend, edits: [{ kind, text }] })).error, /assignments and removals/);
    }
    const plan = await ui.ask("plan", { ...resend, to: "ARCHIVE", edits: [{ kind: "remove", text: "OBX" }] });
    assert.match(plan.destinations[0].name, /^ARCHIVE .*archive/);
    assert.deepEqual(plan.differences.map(({ kind }: { kind: string }) => kind), ["removed"]);
  });

  await t.step("--redact serves no hidden value or document, and its search confirms none", async () => {
    await using hidden = await startConsole(["ui", "--redact", ...site.flags]);
    const listed = await hidden.search({});
    const views = await Promise.all(listed.map(({ id }) => hidden.ask("message", { id })));
    const all = JSON.stringify([await hidden.ask("overview"), listed, views]);
    assert.doesNotMatch(all, /700142|700977|EXAMPLE|BORIS|19800229|CTRL881|JVBER|Unknown ward|"bytes"/);
    assert.match(all, /MSA\|AE/);
    for (const text of ["700142", "boris", "CTRL8814", "PID-3.1=700142", "PID-5.2~^BORI", "PID-7=19800229"]) {
      assert.deepEqual([(await ui.search({ text })).length > 0, await hidden.search({ text })], [true, []], text);
    }
    assert.equal((await hidden.search({ text: "PID-3.1!=700142" })).length, 6);
    assert.equal((await hidden.search({ text: `PID-3.1=${listed[0].patient}` })).length, 3);
    assert.equal(await (await ui.post("document", { id: 1 })).text(), PDF);
    assert.match((await hidden.ask("document", { id: 1 })).error, /no document is served/);
    const both = await hlo(["ui", "--redact", "--allow-changes", ...site.flags]);
    assert.deepEqual([both.code, /cannot be used with/.test(both.stderr)], [2, true]);
  });

  await t.step("a change is made once, however often or from however many pages it is confirmed", async () => {
    const edits = [{ kind: "set", text: "PV1-3.1=WEST3" }];
    const [mine, theirs] = await Promise.all([1, 2].map(() => ui.ask("plan", { ...resend, edits })));
    const [first, again] = await Promise.all([ui.ask("apply", mine), ui.ask("apply", mine)]);
    assert.deepEqual([first.ids.length, again], [1, first]);
    assert.match((await ui.ask("apply", theirs)).error, /nothing was done/);
    const both = await ui.ask("plan", { action: "resend", ids: [refused, second] });
    assert.deepEqual([both.destinations[0].count, /leaves out 1 message/.test(both.warnings)], [1, true]);
    assert.equal((await ui.search({ feed: "link:LAB" })).length, 3);
  });

  await t.step("a batch names its patients, and a member's copy is compared with that member", async () => {
    await site.send(batchOf(["71", "72"]));
    const [{ id, patient, name }] = await ui.search({ text: "BHS-11=B1" });
    const { journey } = await ui.ask("message", { id });
    const changed = journey.slice(1).map(({ differences }: { differences: unknown[] }) => differences.length);
    assert.deepEqual([patient, name, changed], ["71", "and 1 other", [0, 0, 0, 0]]);
  });

  await t.step("a pattern that never ends fails its search, on a store, on files and on a trace", async () => {
    const message = admission("CTRL8816", "700143", `${"A".repeat(60)}!`);
    await site.send(message);
    await using files = await startConsole(["ui", site.folder.write("long.hl7", message)]);
    await using trace = await startConsole([
      "ui",
      site.folder.write("long.rec", labRecording(50, `${"A".repeat(60)}!`)),
    ]);
    const searches = [[ui, "PID-5"], [files, "PID-5"], [trace, "NTE-3"]] as const;
    await Promise.all(searches.map(async ([source, path]) => {
      assert.match(await (await source.post("search", { text: `${path}~^(A+)+$` })).text(), /took over a second/);
      assert.match(await (await source.post("search", { text: `${path}~^A+!$` })).text(), /"found":\[[^\]]/);
    }));
  });

  await t.step("a bad request gets a reason, and a port that is taken an error", async () => {
    const bad = [["search", { since: "x" }], ["search", null], ["message", { id: 99 }], ["plan", {
      action: "toString",
    }], ["plan", { action: "queue", stop: true }]];
    for (const [call, body] of bad) assert.equal(await statusOf(ui.post(call as string, body)), 400);
    assert.equal(await statusOf(ui.post("search", { text: "x".repeat(2 ** 20) })), 400);
    assert.equal(await statusOf(ui.post("constructor")), 404);
    const { code, stderr } = await hlo(["ui", "--port", `${ui.port}`, ...site.flags]);
    assert.deepEqual([code, /port \d+: it is in use/.test(stderr)], [2, true]);
  });

  await t.step("a store that is moved or replaced is said to be, and takes no change", async () => {
    const plan = await ui.ask("plan", { action: "resend", ids: [second] });
    Deno.renameSync(site.flags[1], site.folder.path("moved.db"));
    assert.match((await reader.ask("overview")).error, /moved, removed or replaced/);
    site.folder.write("hlo.db", "");
    assert.match((await ui.ask("apply", plan)).error, /moved, removed or replaced/);
    Deno.renameSync(site.folder.path("moved.db"), site.flags[1]);
    assert.equal((await ui.ask("message", { id: second })).listed.resent, false);
  });
});

Deno.test("the console reads a store of an earlier format, and leaves it as it is", async () => {
  using folder = scratch();
  const db = folder.write("old.db", Deno.readFileSync(`${ROOT}testdata/stores/version_3_busy.sqlite`));
  await using ui = await startConsole(["ui", "--db", db]);
  assert.match((await ui.ask("overview")).notices[0], /earlier format/);
  const [{ id }] = await ui.search({ text: "MSH" });
  assert.ok((await ui.ask("message", { id })).journey.length > 0);
  await ui.kill("SIGTERM");
  using store = new DatabaseSync(db);
  assert.equal(store.prepare("PRAGMA user_version").get()!.user_version, 3);
});

Deno.test("the console finds, explains and resends on PostgreSQL", { ignore: !hasPostgres() }, async () => {
  await using server = await testPostgres();
  await using site = await hospital(5000, server.fresh());
  await site.send(admission("W1", "700142", "EXAMPLE^BORIS", "WEST9"));
  await using ui = await startConsole(["ui", "--allow-changes", ...site.flags]);
  const { ids } = await until(async () => (await ui.ask("overview")).store.errors[0]);
  const { name, store } = await ui.ask("overview");
  assert.doesNotMatch(name, /s3cret/);
  assert.equal(store.rows[0].traffic.flat().reduce((sum: number, count: number) => sum + count), 1);
  assert.deepEqual((await ui.search({ text: "PID-3.1=1000007" })).map(({ id }) => id), [7]);
  assert.equal((await ui.ask("message", { id: ids[0] })).faults[0].value, "WEST9");
  await ui.ask("apply", await ui.ask("plan", { action: "resend", ids, edits: [{ kind: "set", text: "PV1-3.1=W3" }] }));
  await until(() => site.taken.length === 1);
});

Deno.test("server-trace and client-trace serve their page, masked if asked, and keep it once they have ended", async () => {
  using folder = scratch();
  const port = freePort();
  const flags = ["--yes", "--port", "0", "--count", "1", "--mask", "--db", folder.path("hlo.db")];
  await using server = await startConsole(["server-trace", ...flags, "--ui-port", `${port}`]);
  const to = `127.0.0.1:${await server.listenerPort()}`;
  const file = folder.write("admit.hl7", sample());
  await using client = await startConsole(["client-trace", "--yes", "--no-store", "--to", to, "--ui", file]);
  assert.equal(server.port, +port);
  for (const [trace, patient] of [[client, "100001"], [server, "******"]] as const) {
    await trace.said(/its page is served until/);
    const { rows, state, summary } = await trace.ask("rows");
    const [index, row] = rows.find(([, row]: [number, { kind: string }]) => row.kind === "exchange");
    assert.deepEqual([state, summary.accepted, row.patient, row.acks], ["ended", 1, patient, ["AA"]]);
    assert.equal(JSON.stringify(await trace.ask("row", { index })).includes("ALICE"), trace === client);
    assert.equal((await trace.kill("SIGINT")).code, 0);
  }
});

Deno.test(
  "the log of a trace's page is printed above a question that waits",
  { ignore: WITHOUT_TERMINAL },
  async () => {
    await using trace = inTerminal(["server-trace", "--port", "0", "--count", "1", "--ui"], ":memory:");
    const [, origin, token] = await trace.shows(/open (\S+)\/#(\w+)\n/);
    using wire = await Wire.to((await trace.shows(/listening on \S+:(\d+)\n/))[1]);
    await wire.send(sample());
    const [question] = await trace.shows(/#1 Store .*\?\n.*quit\] /);
    const headers = { authorization: `Bearer ${token}` };
    assert.equal(await statusOf(fetch(`${origin}/api/row`, { method: "POST", headers, body: '{"index":0}' })), 200);
    const [, before, after] = await trace.shows(/([^]*?)[\d-]+T\S+ info view: row 1\n(.*\n.*quit\] )/);
    assert.deepEqual([before.endsWith("\r\x1b[K"), after], [true, question]);
    await trace.type("q");
    await trace.done;
  },
);
