import assert from "node:assert/strict";
import { hlo, scratch, start } from "../../support/cli.ts";
import { field, sample, Wire } from "../../support/wire.ts";

Deno.test("a handler's helper imports the running hlo, and an error gives its line but no text to the log", async () => {
  using folder = scratch();
  folder.write(
    "helper.ts",
    `import { HloError } from "hlo";
    interface Unused {
      shiftsTheLines: true;
    }
    export function check(message: any): void {
      try {
        message.get("no path");
      } catch (error) {
        throw new RangeError(\`\${error instanceof HloError} \${message.get("PID-5")}\`);
      }
    }`,
  );
  folder.write("handler.ts", `export { check as default } from "./helper.ts";`);
  const options = { cwd: folder.dir, env: { HLO_DB: folder.path("hlo.db") } };
  await using listener = start(["listen", "--port", "0", "--handler", "./handler.ts", "--quiet"], options);
  using wire = await Wire.to(await listener.port());
  const ack = (await wire.ask(sample()))!;
  assert.equal(field(ack, "MSA", 3), "true TESTPATIENT");
  assert.doesNotMatch(ack, /helper/);
  const { stderr } = await listener.kill("SIGINT");
  assert.match(stderr, /it threw RangeError at \S+helper\.ts:9\b/);
  assert.doesNotMatch(stderr, /TESTPATIENT/);
  assert.match((await hlo(["show", "id:1"], options)).stdout, /thrown at +\S+helper\.ts:9\n/);
  assert.match((await hlo(["reprocess", "1", "--now"], options)).stdout, /TESTPATIENT \(at \S+helper\.ts:9\)/);
});
