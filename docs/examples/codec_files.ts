// Reading a file one message at a time, and going to JSON and back.
import assert from "node:assert/strict";
import { fromJson, readMessages, toJson } from "../../mod.ts";

const file = await Deno.open(new URL("../../testdata/messages/batch.hl7", import.meta.url));
const seen: string[] = [];
for await (const { message, line } of readMessages(file.readable)) {
  seen.push(`${message.header.controlId} at line ${line}`);
  assert.deepEqual(fromJson(toJson(message)).toBytes(), message.toBytes());
}
assert.deepEqual(seen, ["ALPHA-0002 at line 3", "ALPHA-0003 at line 7"]);
