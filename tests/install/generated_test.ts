import assert from "node:assert/strict";
import { generate } from "../../.ci/generate.ts";
import { hlo, ROOT, scratch } from "../support/cli.ts";

Deno.test("core/generated/ is what the source gives", async () => {
  for (const [name, text] of Object.entries(await generate())) {
    assert.ok(Deno.readTextFileSync(`${ROOT}core/generated/${name}`) === text, `${name} is stale: deno task generate`);
  }
});

Deno.test("the handler that init writes passes deno check outside the checkout, and its types catch mistakes", async () => {
  using folder = scratch();
  await hlo(["init"], { cwd: folder.dir });
  // Deno reports no errors inside a .d.ts file that is only imported for a package.
  folder.write("all.ts", Deno.readTextFileSync(folder.path("hlo.d.ts")));
  const offered = Deno.readTextFileSync(folder.path("handler.ts")).replace(/^ {2}\/\/ (?=if | {2}|})/gm, "");
  assert.match(offered, /^ *context\.reply\(\{ code: "AE"/m);
  folder.write("refusing.ts", offered);
  folder.write(
    "uses.ts",
    `// @ts-types="./hlo.d.ts"
    import { type Handler, parse, validate } from "hlo";
    export const handle: Handler = async (message, context) => {
      await validate(parse(message.toString()), { spec: undefined });
      // @ts-expect-error: only a listener gives CA
      context.reply({ code: "CA" });
    };`,
  );
  const args = ["check", "-q", "handler.ts", "refusing.ts", "all.ts", "uses.ts"];
  const { success, stderr } = await new Deno.Command(Deno.execPath(), { args, cwd: folder.dir }).output();
  assert.ok(success, new TextDecoder().decode(stderr));
});
