import assert from "node:assert/strict";
import { readYaml } from "../../core/files/yaml.ts";
import { loadSpec } from "../../mod.ts";
import { binary } from "../codec/samples.ts";
import { scratch } from "../support/cli.ts";

Deno.test("YAML that is not UTF-8 is read as Windows-1252, with a warning that names the line", async () => {
  using folder = scratch();
  const text = "version: 1\n# café\n";
  const [legacy, clean] = [folder.write("legacy.yaml", binary(text)), folder.write("clean.yaml", text)];
  const told: string[] = [];
  const onWarning = (text: string) => void told.push(text);
  for (const path of [legacy, clean]) {
    await loadSpec(path, { onWarning });
    await readYaml(path, "the scenario", onWarning);
  }
  assert.deepEqual(told, Array(2).fill(`${legacy}: line 2 is not UTF-8, so the file was read as Windows-1252`));
});
