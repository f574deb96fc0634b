import assert from "node:assert/strict";
import { HANDLER_TYPES } from "../../cli/engine/handler_types.ts";
import { hlo, scratch } from "../support/cli.ts";
import { handlerTypes } from "./handler_types.ts";

Deno.test("the types that init writes are those of the source", () => {
  assert.ok(HANDLER_TYPES === handlerTypes(), "run: deno run -A tests/install/handler_types.ts");
});

Deno.test("the handler that init writes passes deno check outside the checkout, and its types catch mistakes", async () => {
  using folder = scratch();
  await hlo(["init"], { cwd: folder.dir });
  // Deno reports no errors inside a .d.ts file that is only imported for a package.
  folder.write("all.ts", HANDLER_TYPES);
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
  const args = ["check", "-q", "handler.ts", "all.ts", "uses.ts"];
  const { success, stderr } = await new Deno.Command(Deno.execPath(), { args, cwd: folder.dir }).output();
  assert.ok(success, new TextDecoder().decode(stderr));
});
