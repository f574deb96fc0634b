// A morning on a fictional lab's interface, as a recording: results and their acks, with a few things going wrong.
import { FORMAT, VERSION } from "../../../trace/sources/recorder.ts";
import { framed } from "../../support/wire.ts";
import { RULES } from "../watched.ts";

const START = Date.UTC(2030, 0, 7, 8);
const REMARK = "Slightly hemolyzed";
const stamp = (time: number) => new Date(time).toISOString().replace(/\D/g, "").slice(0, 14);

function result(id: string, time: number, n: number, remark: string) {
  return [
    `MSH|^~\\&|LAB|NORTH|EHR|SOUTH|${stamp(time)}||ORU^R01^ORU_R01|${id}|P|2.5.1`,
    `PID|1||${700100 + n % 500}^^^NORTH^MR||TESTPATIENT^ALICE||19800229|F`,
    `OBR|1||${810000 + n}|24326-1^Electrolytes panel^LN|||${stamp(time - 3_600_000)}`,
    `OBX|1|NM|2951-2^Sodium^LN||${136 + n % 9}|mmol/L|135-145|N|||F`,
    "OBX|2|NM|2823-3^Potassium^LN||5.4|mmol/L|3.5-5.1|H|||F",
    `NTE|1||${remark}`,
  ].join("\r") + "\r";
}

/** Of every 200 messages, three are refused, one gets the wrong id, and one no ack. The first refused has the remark. */
export function labRecording(exchanges: number, remark = REMARK) {
  const lines: object[] = [{ format: FORMAT, version: VERSION, rules: RULES }];
  const see = (time: number, event: string, facts: object = {}) => lines.push({ event, time, connection: 1, ...facts });
  const send = (time: number, from: string, text: string) => see(time, "bytes", { from, bytes: btoa(framed(text)) });
  see(START, "connected", { role: "proxy", peer: "192.0.2.17:50412", upstream: "192.0.2.40:2575", tls: false });
  let time = START;
  for (let n = 0; n < exchanges; n++) {
    const [id, turn, jitter] = [`LAB-${10_000 + n}`, n % 200, n * n * 7919 % 101 / 101];
    send(time += 4000 + 9000 * jitter, "client", result(id, time, n, n === 42 ? remark : REMARK));
    if (turn === 131) {
      see(time += 20_000, "tick");
      continue;
    }
    const answer = [42, 43, 170].includes(turn)
      ? `AE|${id}|Unknown patient TESTPATIENT\rERR||PID^1^3|204^Unknown key identifier^HL70357|E`
      : `AA|${turn === 88 ? id.slice(4) : id}`;
    time += (14 + 22 * jitter) * (turn > 110 && turn < 131 ? 1.28 ** (turn - 110) : 1);
    send(time, "server", `MSH|^~\\&|EHR|SOUTH|LAB|NORTH|${stamp(time)}||ACK^R01^ACK|K${n}|P|2.5.1\rMSA|${answer}\r`);
  }
  see(time + 1000, "closed", { by: "client", reason: "peer" });
  return lines.map((line) => `${JSON.stringify(line)}\n`).join("");
}
