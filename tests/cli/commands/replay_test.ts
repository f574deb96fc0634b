import assert from "node:assert/strict";
import { denoArgs, hlo, ROOT, scratch } from "../../support/cli.ts";
import { ack, field, framed, mockPeer, sample } from "../../support/wire.ts";

const KEPT = `${ROOT}testdata/recordings/version_1`;

Deno.test("replay shows a recording of version 1 as its snapshots have it", async () => {
  for (const [flags, snapshot] of [[[], "view"], [["--ladder"], "ladder"]] as const) {
    const { code, stdout } = await hlo(["replay", `${KEPT}.rec`, ...flags], { env: { TZ: "UTC" } });
    assert.equal(code, 0);
    assert.equal(stdout, Deno.readTextFileSync(`${KEPT}.${snapshot}.txt`));
  }
});

Deno.test("replay judges a recording by the rules that its flags give", async () => {
  const { stdout } = await hlo(["replay", `${KEPT}.rec`, "--ack-mode", "enhanced"]);
  assert.doesNotMatch(Deno.readTextFileSync(`${KEPT}.view.txt`), /ack-mode-mismatch/);
  assert.match(stdout, /FINDING ack-mode-mismatch/);
});

Deno.test("replay --to sends the client's bytes again, and reports the answers that differ", async () => {
  using folder = scratch();
  const recording = folder.path("lab.rec");
  let codes = ["AA", "AA"];
  await using peer = mockPeer((frame, wire, count) => {
    const code = codes[(count - 1) % 2];
    return code ? wire.send(ack(code, field(frame, "MSH", 10)).replace("K1", `K${count}`)) : wire.close();
  });
  const stdin = sample({ id: "A" }) + sample({ id: "B" });
  await hlo(["client-trace", "--to", peer.address, "--no-store", "--record", recording], { stdin });
  const replay = async () => {
    const { code, json } = await hlo(["replay", recording, "--to", peer.address, "--json"]);
    const differences = json().filter(({ event }) => event === "difference");
    return [
      code,
      ...differences.map(({ answer, kind, path, recorded, now }) =>
        [answer, kind, path, recorded, now].join(" ").trim()
      ),
    ];
  };
  assert.deepEqual(await replay(), [0]);
  assert.deepEqual(peer.frames.slice(2), peer.frames.slice(0, 2));
  codes = ["AA", "AE"];
  assert.deepEqual(await replay(), [1, "2 changed MSA-1 AA AE"]);
  codes = ["AA", ""];
  assert.deepEqual(await replay(), [3, "2 missing"]);
});

Deno.test("replay --real-time keeps the recorded pause, and says nothing of a moment that is past", async () => {
  const arrivals: number[] = [];
  await using peer = mockPeer(() => arrivals.push(performance.now()));
  const [header, ...lines] = Deno.readTextFileSync(`${KEPT}.rec`).trim().split("\n");
  const connected = lines.map((line) => JSON.parse(line)).find(({ event }) => event === "connected");
  const { connection, time } = connected;
  const sent = [0, 600].map((ms) => {
    const bytes = btoa(framed(sample({ id: `M${ms}`, acks: "NE|NE" })));
    return { event: "bytes", connection, from: "client", bytes, time: time + ms };
  });
  const stdin = [header, ...[connected, ...sent].map((seen) => JSON.stringify(seen)), ""].join("\n");
  const started = performance.now();
  const { stderr } = await hlo(["replay", "--to", peer.address, "--real-time"], { stdin });
  assert.deepEqual([stderr, peer.ids()], ["every answer matches the recording\n", ["M0", "M600"]]);
  assert.ok(arrivals[1] - started >= 600);
});

Deno.test("replay --html writes its report on Ctrl-C, though the pipe has not ended", async () => {
  using folder = scratch();
  const args = denoArgs(["replay", "--json", "--html", folder.path("report.html")]);
  const child = new Deno.Command(Deno.execPath(), { args, stdin: "piped", stdout: "piped", stderr: "null" }).spawn();
  const [pipe, output] = [child.stdin.getWriter(), child.stdout.getReader()];
  await pipe.write(Deno.readFileSync(`${KEPT}.rec`));
  await output.read();
  child.kill("SIGINT");
  assert.equal((await child.status).code, 0);
  await Promise.all([pipe.close(), output.cancel()]);
  assert.match(Deno.readTextFileSync(folder.path("report.html")), /"title":"ADT\^A08 M1"/);
});
