import assert from "node:assert/strict";
import { scratch } from "./cli.ts";
import { quickTests } from "./quick.ts";

Deno.test("the quick tests are those that start no process, by themselves or through a helper", () => {
  using folder = scratch();
  const importing = (names: string, file: string) => `import ${names} from "./${file}.ts";\n`;
  folder.write("cli.ts", "new Deno.Command(program);");
  folder.write("rig.ts", importing("{ hlo, scratch }", "cli"));
  folder.write("direct_test.ts", "new Deno.Command(program);");
  folder.write("indirect_test.ts", importing("{\n  rig,\n}", "rig"));
  folder.write("folders_test.ts", importing("{ ROOT, scratch }", "cli"));
  folder.write("types_test.ts", importing("type { Rig }", "rig"));
  assert.deepEqual(quickTests(folder.dir), [folder.path("folders_test.ts"), folder.path("types_test.ts")]);
});
