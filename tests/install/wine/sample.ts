// A sample of hlo's work, done by the Windows archive under Wine. run.sh prepares Wine, and puts hlo.exe on its PATH.
import assert from "node:assert/strict";
import { exists } from "../../../core/base/file_info.ts";
import { certificates } from "../../support/certificates.ts";
import { scratch, start } from "../../support/cli.ts";
import { eventually } from "../../support/clock.ts";
import { answers, field, freePort, mockPeer, sample, Wire } from "../../support/wire.ts";
import { inTerminal } from "../../trace/terminal.ts";
import { startConsole } from "../../trace/web/hospital.ts";

const HLO = ["wine64", `${Deno.env.get("WINEPREFIX")}/drive_c/Program Files/hlo/hlo.exe`];
const HANDLER = `import { parse } from "hlo";
export const note = (message) => Deno.writeTextFileSync("calls", parse(message.toString()).get("MSH-10"), { append: true });`;

/** A working folder whose name has a space and an accent, with a store and two messages. */
function site() {
  const root = scratch();
  const cwd = root.path("Büro 1");
  const path = (name: string) => `${cwd}/${name}`;
  const write = (name: string, text: string) => root.write(`Büro 1/${name}`, text);
  Deno.mkdirSync(path("in"), { recursive: true });
  write("in/a.hl7", sample({ id: "A" }));
  write("in/b.hl7", sample({ id: "B", type: "ORU^R01", body: "PID|1||100002||MÜLLER^BORIS\r" }));
  const options = { command: HLO, cwd, env: { HLO_DB: "hlo.db" } };
  return {
    options,
    path,
    write,
    /** The same file as Windows names it. */
    onDrive: (name: string) => `Z:${path(name).replaceAll("/", "\\")}`,
    read: (name: string) => exists(path(name)) ? Deno.readTextFileSync(path(name)) : "",
    names: (name: string) => exists(path(name)) ? [...Deno.readDirSync(path(name))].map((it) => it.name).sort() : [],
    start: (...args: string[]) => start(args, options),
    /** Runs a command that must end with status 0, and gives its output. */
    async hlo(...args: string[]) {
      const { code, stdout, stderr } = await start(args, options).done;
      assert.equal(code, 0, `hlo ${args.join(" ")}: ${stdout}${stderr}`);
      return stdout;
    },
    cmd(line: string) {
      write("line.cmd", `@${line}\r\n`);
      return start(["/c", "line.cmd"], { ...options, command: ["wine64", "cmd"] }).done;
    },
    console: (...args: string[]) => inTerminal(args, "hlo.db", "", options),
    [Symbol.dispose]: root[Symbol.dispose],
  };
}

Deno.test("send, listen with a handler, reprocess, resend and queue-count", async () => {
  using here = site();
  here.write("lab.ts", HANDLER);
  const handler = `${here.onDrive("lab.ts")}#note`;
  await using listener = here.start("listen", "--port", "0", "--count", "3", "--handler", handler, "--db", "lab.db");
  await here.hlo("send", "--to", `127.0.0.1:${await listener.port()}`, "in\\*.hl7");
  await here.hlo("reprocess", "1", "--now", "--db", "lab.db");
  assert.equal(here.read("calls"), "ABA");
  await here.hlo("resend", "1", "--now", "--new-id");
  const { code, stdout } = await listener.done;
  assert.deepEqual([code, stdout.match(/^MSH/gm)?.length, stdout.includes("MÜLLER")], [0, 3, true]);
  await here.hlo("resend", "2");
  assert.match(await here.hlo("queue-count"), /total 1: out 1, in 0/);
});

Deno.test("client-trace and server-trace, over TLS, and at a closed port", async () => {
  using here = site();
  using pki = certificates();
  const own = ["--tls-cert", pki.server.cert, "--tls-key", pki.server.key];
  await using server = here.start("server-trace", "--port", "0", "--count", "1", "--db", "lab.db", ...own);
  const to = `127.0.0.1:${await server.port()}`;
  const stranger = await here.start("client-trace", "--to", to, "--tls-ca", pki.otherCa, "in\\a.hl7").done;
  assert.match(stranger.stdout, /FINDING tls-mismatch/);
  assert.match(await here.hlo("client-trace", "--to", to, "--tls-ca", pki.ca, "in\\a.hl7"), /MSA\|AA\|A/);
  assert.match((await server.done).stdout, /MSA\|AA\|A/);
  const closed = await here.start("client-trace", "--to", `127.0.0.1:${freePort()}`, "in\\a.hl7").done;
  assert.match(closed.stdout, /FINDING connection-refused/);
});

Deno.test("a route from a folder to a peer and a folder, seen in the console, reloaded and stopped", async () => {
  using here = site();
  await using peer = mockPeer();
  const config = (more: object) =>
    here.write(
      "hlo.json",
      JSON.stringify({
        listeners: [{ name: "IN", folder: here.onDrive("in"), settle: 0 }],
        links: { LAB: { host: "127.0.0.1", port: peer.port }, ARCHIVE: { folder: "archive" }, ...more },
        routes: { all: { from: "IN", edit: ["MSH-5=CORE"], to: ["LAB", "ARCHIVE"] } },
      }),
    );
  config({});
  await using engine = here.start("run");
  await engine.said(/started/);
  await eventually(() => peer.frames.length === 2 && here.names("archive").filter((it) => it[0] !== ".").length === 2);
  assert.deepEqual([peer.ids(), field(peer.frames[0], "MSH", 5)], [["A", "B"], "CORE"]);
  await using ui = await startConsole(["ui"], here.options);
  assert.match(await (await fetch(ui.origin)).text(), /<title>hlo console/);
  assert.equal((await ui.search({ text: "PID-3.1=100002" })).length, 3);
  config({ SPARE: { folder: "spare" } });
  await here.hlo("reload");
  await here.hlo("stop");
  assert.deepEqual([(await engine.done).code, here.names("in").filter((it) => it.endsWith(".hl7"))], [0, []]);
});

for (const [taker, done] of [["send --watch", "sent"], ["a folder listener", "done"]]) {
  Deno.test(`${taker} waits for a file that another program holds, and takes it once`, async () => {
    using here = site();
    await using peer = mockPeer();
    const { cwd } = here.options;
    await using holder = new Deno.Command("wine64", {
      args: ["hold", "in\\a.hl7"],
      cwd,
      stdin: "piped",
      stdout: "piped",
    })
      .spawn();
    await holder.stdout.values().next();
    here.write(
      "hlo.yaml",
      `listeners: [{ name: IN, folder: in, settle: 0 }]
links: { LAB: { host: 127.0.0.1, port: ${peer.port} } }\nroutes: { all: { from: IN, to: LAB } }`,
    );
    const watch = ["send", "--watch", "in", "--settle", "0", "--to", peer.address];
    await using taking = here.start(...done === "sent" ? watch : ["run"]);
    await taking.said(/trying again/);
    assert.deepEqual(peer.ids(), []);
    const input = holder.stdin.getWriter();
    await input.write(Buffer.from("\n"));
    await taking.said(/cannot (be )?move/);
    await input.close();
    await eventually(() => here.names(`in/${done}`).length === 2 && peer.frames.length >= 2);
    assert.deepEqual([peer.ids(), here.names("in/failed")], [["A", "B"], []]);
  });
}

Deno.test("cmd.exe keeps a quoted ^, and --output writes what Excel reads, also over an input", async () => {
  using here = site();
  assert.equal((await here.cmd('hlo filter "MSH-9=ADT^A08" in | hlo get MSH-10')).stdout, "A\n");
  const unquoted = await here.cmd("hlo filter MSH-9=ADT^A08 in >nul");
  assert.deepEqual([unquoted.code, /^warning: the type ADTA08 has no \^/.test(unquoted.stderr)], [1, true]);
  assert.doesNotMatch((await here.cmd("hlo get MSH-10 in >in\\own.txt")).stderr, /own\.txt/);
  assert.equal(here.read("in/own.txt"), "A\nB\n");
  await here.hlo("set", "PID-5.2=JÖRG", "in\\b.hl7", "--output", "in\\b.hl7");
  await here.hlo("get", "PID-5.2", "in\\b.hl7", "--csv", "--output", "names.csv");
  assert.match(Deno.readFileSync(here.path("names.csv")).toHex(), /^efbbbf.*4ac3965247/);
});

Deno.test("a folder is read at a real console", async () => {
  using here = site();
  await using terminal = here.console("filter", "-l", "MSH-11=T", "in");
  const { code, screen } = await terminal.done;
  assert.equal(code, 0, screen);
  assert.match(screen, /in\\a\.hl7[^]*in\\b\.hl7/);
});

Deno.test("Ctrl-C at a console lets a handler finish", async () => {
  using here = site();
  here.write(
    "slow.ts",
    `export default async () => {
      Deno.writeTextFileSync("begun", "yes");
      await new Promise((resolve) => setTimeout(resolve, 1500));
    };`,
  );
  const port = freePort();
  await using terminal = here.console("listen", "--port", `${port}`, "--handler", "slow.ts");
  await terminal.shows(/listening/);
  using wire = await Wire.to(port);
  await wire.send(sample());
  await eventually(() => here.read("begun"));
  await terminal.type("\x03");
  assert.deepEqual([answers(await wire.next()), (await terminal.done).code], [["AA M1"], 0]);
});
