import assert from "node:assert/strict";
import { DateTime, fixtures, parse, redact, validate } from "../../../mod.ts";
import { FIXTURE_TYPES } from "../../../core/tools/fixture/built_ins.ts";
import { loadDictionary, VERSIONS } from "../../../core/standard/dictionary.ts";
import { CATALOGUE_FIELDS, CLINICAL_FIELDS, NUMBER_FIELDS } from "../../../core/tools/redact/kept_values.ts";
import { envelopeRedactor } from "../../../core/tools/redact/envelope.ts";
import { pseudonymsFor } from "../../../core/tools/redact/redact.ts";
import { message, PID, result } from "../samples.ts";

const key = "a key";

Deno.test("redact: the patient's name, id and birth date survive in no place of any common segment", async () => {
  const dictionary = await loadDictionary(VERSIONS.at(-1)!);
  const ids = "MSH EVN PID PV1 NK1 IN1 ORC OBR OBX NTE DG1 AL1 SPM RXA SCH FT1 TXA MSA ERR QPD PRT ZPI XYZ".split(" ");
  for (const secret of ["Quibble", "83920174", "19731108"]) {
    const field = [secret, `c^${secret}^LN^${secret}^^LN`, `${secret}&${secret}^${secret}^LN`].join("~");
    const lines = ids.map((id) => {
      const start = id === "MSH" ? "MSH|^~\\&" : id;
      return start + `|${field}`.repeat((dictionary.segment(id)?.fields.length ?? 3) + 1);
    });
    for (const type of ["NM", "CE", "ST", "SN"]) lines.push(`OBX|1|${type}|a||${field}`);
    const redacted = await redact(parse([...lines, "PID|1||83920174||QUIBBLE||19731108"].join("\r")), { key });
    assert.doesNotMatch(`${redacted}`, new RegExp(secret, "i"));
    assert.deepEqual(redacted.segments().slice(0, ids.length).map(({ name }) => name), ids);
  }
});

Deno.test("redact: what PID does not repeat is replaced too", async () => {
  const redacted = await redact(
    result(
      "NTE|1||Call Marlowe",
      "OBX|1|ST|a^Drawn 01/02/2024||Marlowe",
      "OBX|2|CE|^Marlowe||Marlowe^Marlowe^L",
      "OBX|3|NM|a||5550123||555-0123",
      "OBX|4|ED|a||^AP^PDF^Base64^TWFybG93ZQ==",
      "DG1|1||J18.9^Marlowe's cough^I10",
      "ZPI|Marlowe|20240102",
      "Marlowe wrote|this",
      "Marlowe",
    ).set("MSH-4", "Marlowe").set("MSH-10", "Marlowe").set("OBR-3", "Marlowe").set("PID-8", "F\nMarlowe"),
    { key },
  );
  assert.doesNotMatch(`${redacted}`, /marlowe|TWFybG93|2024|555-?0123/i);
  assert.equal(redacted.raw("OBX[4]-5"), `^AP^PDF^Base64^${btoa("REDACTED")}`);
  assert.equal(redacted.raw("DG1-3"), "J18.9^REDACTED^I10");
});

Deno.test("redact: a name that looks like a segment's id is replaced", async () => {
  const redacted = await redact(result("DOE|x").set("PID-5", "Doe"), { key });
  assert.equal(redacted.segments().at(-1)!.name, "ZZZ");
});

Deno.test("redact: routing, codes, results and nulls are kept", async () => {
  const obx = 'OBX|1|SN|2345-7^Glucose^LN|1.1|>^5.5|mmol/L|3.9-5.5|H|||F|""';
  const redacted = await redact(result(obx), { key });
  assert.equal(redacted.raw("OBX"), obx);
  assert.equal(
    ["MSH-3", "MSH-9", "MSH-12", "PID-3.5", "PID-8"].map((path) => redacted.raw(path)).join(),
    "APP,ORU^R01,2.5.1,MR,F",
  );
  assert.equal((await redact(result(), { keep: ["PID-5.2"] })).get("PID-5.2"), "ANNA");
});

Deno.test("redact: one key gives one person one pseudonym, whatever the version, case or field", async () => {
  const a = await redact(result(), { key });
  const b = await redact(message("ACK", "2.1", "MSA|AA|ID1", "MRG|4711", "NK1|1|zztest^Ánna"), { key });
  assert.deepEqual([b.get("MSA-2"), b.get("MRG-1"), b.raw("NK1-2")], [a.get("MSH-10"), a.get("PID-3"), a.raw("PID-5")]);
  assert.notEqual((await redact(result(), { key: "other" })).raw("PID-5"), a.raw("PID-5"));
  await assert.rejects(redact(result(), { key: "" }), /empty key/);
});

Deno.test("redact: dates move together, and keep their precision and offset", async () => {
  const dates = ["20240228233000.25-0500", "202403011200+0100", "20240301", "202403", "2024"];
  const moved = (await redact(result(...dates.map((date) => `OBX|1|TS|a||${date}`)), { key })).getAll("OBX[*]-5");
  const interval = ([a, b]: string[]) => +DateTime.parse(b).toDate()! - +DateTime.parse(a).toDate()!;
  assert.equal(interval(moved), interval(dates));
  assert.equal(moved[2], moved[1].slice(0, 8));
  moved.forEach((date, at) => assert.ok(date.length === dates[at].length && date < "2024", date));
});

Deno.test("redact: valid messages stay valid", async () => {
  for (const version of ["2.3", "2.5.1"]) {
    for await (const made of fixtures(FIXTURE_TYPES, { seed: 1, version })) {
      assert.deepEqual(await validate(await redact(made, { key })), []);
    }
  }
});

Deno.test("redact: a batch keeps its shape, and no message names another's patient", async () => {
  const batch = parse(
    `BHS|^~\\&||||||||Marlowe\r${result("OBX|1|NM|a^Mother Quibble")}${
      message("ADT^A01", "2.3", PID).set("PID-5", "Quibble")
    }BTS|2|Marlowe\r`,
  );
  const redacted = await redact(batch, { key });
  assert.doesNotMatch(`${redacted}`, /marlowe|quibble|zztest/i);
  assert.deepEqual([redacted.get("BTS-1"), [...redacted.messages()].length], ["2", 2]);
});

Deno.test("Pseudonyms.id: no id stays, and no two become one", async () => {
  const pseudonyms = await pseudonymsFor(key);
  const ids = Array.from({ length: 260 }, (_, n) => `${String.fromCharCode(65 + n % 26)}-${Math.floor(n / 26)}`);
  const others = ids.map((id) => pseudonyms.id(id));
  assert.deepEqual(others.toSorted(), ids.toSorted());
  assert.ok(others.every((other, at) => other !== ids[at]));
});

Deno.test("docs/redact.md lists exactly the fields on the allow-list", () => {
  const rows = Deno.readTextFileSync(new URL("../../../docs/redact.md", import.meta.url)).split("\n- ");
  const lists = { Catalogue: CATALOGUE_FIELDS, Clinical: CLINICAL_FIELDS, Numbers: NUMBER_FIELDS };
  for (const [title, fields] of Object.entries(lists)) {
    const [listed] = rows.find((row) => row.startsWith(`**${title}`))!.split(/\.\s/);
    assert.deepEqual(new Set(listed.match(/\w{3}-\d+/g)), fields);
  }
});

Deno.test("redact: a copy obeys a new MSH-18, and a file's header keeps its character set", async () => {
  assert.equal((await redact(result(), { key })).set("MSH-18", "8859/1").charset, "8859/1");
  const header = Uint8Array.from("FHS|^~\\&|Hôpital\r", (character) => character.charCodeAt(0));
  assert.deepEqual(envelopeRedactor((same) => same)(header), header);
});
