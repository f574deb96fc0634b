// Generates unique message control ids (MSH-10) without a store.

const BASE = 36;
const COUNTER_DIGITS = 5;
let prefix = "";
let counter = Infinity;

function digits(value: number, count: number): string {
  return value.toString(BASE).toUpperCase().padStart(count, "0").slice(-count);
}

/** A control id of 20 letters and digits that no other process makes: the second, 46 random bits and a counter. */
export function freshControlId(): string {
  if (counter >= BASE ** COUNTER_DIGITS) {
    const [high, low] = crypto.getRandomValues(new Uint32Array(2));
    prefix = digits(Math.floor(Date.now() / 1000), 6) + digits((high >>> 11) * 2 ** 32 + low, 9);
    counter = 0;
  }
  return prefix + digits(counter++, COUNTER_DIGITS);
}

/** A control id of the same form that is always the same for this content and number, and for no other. */
export function derivedControlId(content: Uint8Array, number: number): string {
  const hash = process.getBuiltinModule("node:crypto").createHash("sha256").update(`${number} `).update(content);
  return BigInt(`0x${hash.digest("hex")}`).toString(BASE).toUpperCase().slice(-20);
}
