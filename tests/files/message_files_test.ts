import assert from "node:assert/strict";
import { readInputs } from "../../core/files/message_files.ts";
import { readRuns } from "../../core/files/reader.ts";
import { scratch } from "../support/cli.ts";
import { message } from "../tools/samples.ts";

Deno.test("readInputs reads a folder for a host that is no command, and tells it of repairs and stray files", async () => {
  using folder = scratch();
  Deno.writeTextFileSync(`${folder.dir}/a.txt`, "a shopping list\n");
  Deno.writeTextFileSync(`${folder.dir}/b.hl7`, `${message("ORU^R01", "2.5.1", "NTE|1||one", "and two", "NTE|2")}`);
  const told: string[] = [];
  const tell = (text: string) => told.push(text.replace(folder.dir, "").split(":")[0]);
  const inputs = readInputs([folder.dir], {}, { readRuns, onWarning: tell, onBroken: (error) => tell(error.message) });
  assert.deepEqual((await Array.fromAsync(inputs)).map(({ file }) => file), [`${folder.dir}/b.hl7`]);
  assert.deepEqual(told, ["/b.hl7, line 3", "passed over 1 file with no HL7"]);
});

const numbered = (id: number) => `MSH|^~\\&|||||||ADT^A08|${id}|T|2.5\r`;

async function picked(nth: string, files: Record<string, string>, words = Object.keys(files)) {
  using folder = scratch();
  for (const [name, content] of Object.entries(files)) folder.write(name, content);
  const told: string[] = [];
  const tell = (text: string) => void told.push(text.replaceAll(`${folder.dir}/`, ""));
  const host = { readRuns, onWarning: tell, onBroken: (error: Error) => tell(`error: ${error.message}`) };
  const inputs = await Array.fromAsync(readInputs(words.map(folder.path), { nth }, host));
  return { ids: inputs.map(({ message }) => message.get("MSH-10")).join(), told };
}

Deno.test("nth picks by a message's number in its file, and is silent about the others", async () => {
  const a = `${numbered(1)}NTE|1||x\ry\rMSH|\r${numbered(3)}${numbered(4)}NTE|1||x\ry\rMSH|\r${numbered(6)}`;
  assert.deepEqual(await picked("3", { a, b: a }), { ids: "3,3", told: [] });
  assert.deepEqual(await picked("6-", { a }), { ids: "6", told: [] });
  const { ids, told } = await picked("4-5", { a });
  assert.deepEqual([ids, told.map((text) => text.split(": ").at(-2))], ["4", [
    "a, line 8",
    "cannot read a, message 5 at line 9",
  ]]);
  await assert.rejects(picked("7", { a }), /it has no message 7, only 6 messages/);
  assert.deepEqual(await picked("3", { a, b: numbered(1) }, [""]), {
    ids: "3",
    told: ["passed over 1 file with too few messages: b"],
  });
  for (const nth of ["0", "3-2", "-3", "1,2", "x", ""]) await assert.rejects(picked(nth, { a }), /cannot pick/);
});

Deno.test("reading stops after the last message that was picked", async () => {
  using folder = scratch();
  const file = folder.write("a", numbered(1).repeat(40_000));
  const progress = { files: 0, messages: 0, show() {} };
  const host = { readRuns, progress, onWarning() {}, onBroken() {} };
  assert.equal((await Array.fromAsync(readInputs([file], { nth: "2-3" }, host))).length, 2);
  assert.equal(progress.messages, 3);
});
