// Puts messages through the codec's public calls, and notes all that comes back, so that runtimes can be compared.
// It is JavaScript and imports nothing, since Node and a browser run it as it is.

const hex = (bytes) => Array.from(bytes, (byte) => byte.toString(16).padStart(2, "0")).join("");

function outcome(hlo, action) {
  try {
    return action();
  } catch (error) {
    return { thrown: error.name, ours: error instanceof hlo.HloError, code: error.code, message: error.message };
  }
}

function readAndEdit(hlo, input) {
  const message = hlo.parse(input);
  const withoutClock = (made) => hex(made.set("MSH-7", "2026").set("MSH-10", "1").toBytes());
  const calls = {
    read: () => [message.charset, message.warnings, message.isBatch, message.toString(), hex(message.toBytes())],
    values: () => ["PID-5[*]", "OBX[*]-5", "OBX[3=7]-5", "NTE[*]-3"].map((path) => message.getAll(path)),
    typed: () => [message.getAs("XPN", "PID-5"), message.getAs("CX", "PID-3"), message.header.sendingApplication],
    segments: () =>
      ["PID", "OBX", "NTE", "ZZZ", "MSH", "OBR", "PV1", "EVN"].map((name) => message.segments(name).length),
    json: () => [hlo.toJson(message), hlo.fromJson(hlo.toJson(message)).toString()],
    edit: () => hex(message.clone().set("PID-9", message.get("PID-5").repeat(9)).removeSegments("NTE").toBytes()),
    convert: () => hex(message.clone().set("MSH-18", "UNICODE UTF-8").toBytes()),
    ack: () => withoutClock(hlo.acknowledge(message, { code: "AE", text: message.get("PID-5") })),
    batch: () => [...hlo.createBatch([message, message]).messages()].map(String),
    badPath: () => message.get("PID-"),
  };
  return Object.fromEntries(Object.entries(calls).map(([name, call]) => [name, outcome(hlo, call)]));
}

function readTime(hlo, text) {
  const time = hlo.DateTime.parse(text);
  const date = time.toDate();
  const local = date && hlo.DateTime.fromDate(date);
  return [time, String(time), time.precision, date, String(local), outcome(hlo, () => time.toFileMan())];
}

/** One line of JSON for each input. A message is a string, or an array of bytes. */
export function probe(hlo, { messages, times }) {
  const made = hlo.createMessage({ type: "ADT", event: "A01" });
  return [
    Object.keys(hlo).sort(),
    [made.raw("MSH-9"), /^[0-9A-Z]{20}$/.test(made.get("MSH-10")), /^\d{14}[+-]\d{4}$/.test(made.get("MSH-7"))],
    ...messages.map((one) =>
      outcome(hlo, () => readAndEdit(hlo, typeof one === "string" ? one : Uint8Array.from(one)))
    ),
    ...times.map((text) => outcome(hlo, () => readTime(hlo, text))),
  ].map((result) => JSON.stringify(result));
}
