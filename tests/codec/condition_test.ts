import assert from "node:assert/strict";
import { parseAssignment, parseCondition } from "../../core/codec/condition.ts";
import { parse, PathError } from "../../mod.ts";
import { MSH } from "./samples.ts";

const TEXT = `${MSH.replace("A08", "A08^ADT_A01")}\rPID|||1^^^H&1.2~2||A\\T\\B^JANE|^X|^^\rOBX|1||||7\rOBX|2||||a=b`;

Deno.test("parseCondition compares as a user expects", () => {
  const met = [
    ...["MSH-9=ADT^A08", "MSH-9=ADT", "MSH-9.1=ADT", "MSH-9=ADT^A08^ADT_A01", "MSH-9!=ADT^A01", "MSH-2=^~\\&"],
    ...["PID-5=A&B", "PID-3[*]=2", "PID-3.4=H&1.2", "PID-7=", "PID-6!=", "ZZZ-1=", "OBX[*]-5=a=b", "OBX[*]-5!=8"],
    ...["MSH-9~^ADT\\^A0[18]", "PID-5.2~(?i)jane", "OBX[*]-5!~^9"],
  ];
  const unmet = [
    "MSH-9=AD",
    "MSH-9=ADT^A0",
    "MSH-9=ADT^",
    "PID-3=2",
    "PID-6=",
    "OBX[*]-5!=7",
    "NTE[*]-1=",
    "PID-5~jane",
  ];
  for (const text of met) assert.equal(parseCondition(text)(parse(TEXT)), true, text);
  for (const text of unmet) assert.equal(parseCondition(text)(parse(TEXT)), false, text);
  for (const text of ["MSH-9=ADT^A08", "MSH-9=ADT~A08"]) {
    assert.ok(parseCondition(text)(parse("MSH^~|\\&^^^^^^^ADT~A08")));
  }
  for (const text of ["PID-5", "=x", "PID-5~(", "PID5=x"]) assert.throws(() => parseCondition(text), PathError);
});

Deno.test("parseAssignment escapes text, and keeps the parts of a whole field", () => {
  const cases = {
    "ZZZ-1=DOE^JANE": "DOE^JANE",
    "ZZZ-1=1^^^H&1.2~2": "1^^^H&1.2~2",
    "ZZZ-1=Smith & Sons": "Smith \\T\\ Sons",
    "ZZZ-1=a|b^c": "a\\F\\b\\S\\c",
    "ZZZ-1.1=10^9/L": "10\\S\\9/L",
    "ZZZ-1[2]=a~b": "~a\\R\\b",
    "ZZZ-1.2:=H&1.2": "^H&1.2",
    'ZZZ-1=""': '""',
    "ZZZ-1=a=b:=c": "a=b:=c",
  };
  for (const [text, raw] of Object.entries(cases)) {
    const message = parse(MSH);
    parseAssignment(text)(message);
    assert.equal(message.raw("ZZZ-1"), raw);
  }
  for (const text of ["PID-5", "PID-999999999=x", "MSH-1=x", "PID=x"]) {
    assert.throws(() => parseAssignment(text), PathError);
  }
});
