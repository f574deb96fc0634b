// Generates messages, sound and broken, with a fictional patient's identifiers planted in any field, in many spellings.
// The PID always says who the patient is. `leaksIn` finds the identifiers again, and shares no code with the product.
import * as fc from "fast-check";

const FAMILIES = ["Quibblewick", "Zörnhäusl", "O'Drazzle", "Vantrix-Molloby", "Yeh", "Strauß-Jinx", "McTwizzle"];
const GIVEN = ["Marzipanna", "Théodrix", "Jaxa", "Ignazzio"];
const STREETS = ["Snorkelby", "Wumpleton", "Crumbhazel"];
const TOWNS = ["Testbury", "East Fizzwick"];
const MONTHS = "January February March April May June July August September October November December".split(" ");

const digits = (count: number) =>
  fc.array(fc.noBias(fc.integer({ min: 1, max: 9 })), { minLength: count, maxLength: count }).map((it) => it.join(""));
const two = (number: number) => String(number).padStart(2, "0");
const unaccented = (text: string) => text.normalize("NFD").replace(/\p{M}/gu, "").replaceAll("ß", "ss");

const patients = fc.record({
  family: fc.constantFrom(...FAMILIES),
  given: fc.constantFrom(...GIVEN),
  id: fc.oneof(digits(6), digits(8)),
  ssn: digits(9),
  order: digits(6),
  phone: digits(7),
  house: digits(2),
  street: fc.constantFrom(...STREETS),
  town: fc.constantFrom(...TOWNS),
  zip: digits(5),
  year: fc.integer({ min: 1931, max: 1999 }),
  month: fc.integer({ min: 1, max: 12 }),
  day: fc.integer({ min: 1, max: 28 }),
});

type Patient = typeof patients extends fc.Arbitrary<infer T> ? T : never;

function nameSpellings(name: string) {
  const plain = unaccented(name);
  return [
    name,
    name.toUpperCase(),
    plain.toLowerCase(),
    name.normalize("NFD"),
    unaccented(name.replaceAll("ö", "oe").replaceAll("ä", "ae")),
    plain.replace(/\W/g, "").toUpperCase(),
    [...plain].join("."),
    `\\X${plain.charCodeAt(0).toString(16)}\\${plain.slice(1)}`,
    `${plain.slice(0, 2)}\\H\\${plain.slice(2)}\\N\\`,
  ];
}

function spellingsOf(p: Patient) {
  const [yyyy, yy, mm, dd, month] = [p.year, p.year % 100, two(p.month), two(p.day), MONTHS[p.month - 1]];
  const [exchange, line] = [p.phone.slice(0, 3), p.phone.slice(3)];
  return [
    [...nameSpellings(p.family), `${p.given[0]}${p.family}`, `${p.family}, ${p.given}`, `${p.given}${p.family}`],
    nameSpellings(p.given),
    [p.id, `000${p.id}`, `MR${p.id}`, `${p.id.slice(0, 3)}-${p.id.slice(3)}`, `${p.id.slice(0, 2)}.${p.id.slice(2)}`],
    [p.ssn, p.ssn.replace(/(...)(..)/, "$1-$2-"), p.ssn.replace(/(...)(..)/, "$1 $2 ")],
    [`SP26-${p.order}`, `sp26${p.order}`, p.order],
    [p.phone, `${exchange}-${line}`, `617.${exchange}.${line}`, `+1 (617) ${exchange} ${line}`, `617${p.phone}`],
    [`${p.house} ${p.street} Street`, `${p.street.toUpperCase()} ST`, `${p.house}${p.street}`, p.street],
    [p.town, p.town.toUpperCase().replace(" ", "_"), p.zip, `${p.zip}-4307`],
    [
      `${yyyy}${mm}${dd}`,
      `${yyyy}-${mm}-${dd}`,
      `${mm}/${dd}/${yyyy}`,
      `${p.day}.${p.month}.${yyyy}`,
      `${mm}${dd}${yy}`,
      `${yy}${mm}${dd}`,
      `${dd}${month.slice(0, 3).toUpperCase()}${yyyy}`,
      `${month} ${p.day}, ${yyyy}`,
      `${dd}-${month.slice(0, 3)}-${yy}`,
    ],
  ];
}

function segmentsOf(p: Patient, type: string) {
  const [born, address] = [`${p.year}${two(p.month)}${two(p.day)}`, `${p.house} ${p.street} Street^^${p.town}^MA`];
  const phone = `(617)${p.phone.slice(0, 3)}-${p.phone.slice(3)}`;
  return [
    `MSH|^~\\&|LAB|NORTH|EHR|SOUTH|20300102030000||${type}|M1|T|2.5.1`,
    `PID|1||${p.id}^^^NORTH^MR||${p.family}^${p.given}||${born}|F|||${address}^${p.zip}||${phone}||||||${p.ssn}`,
    `ORC|RE||SP26-${p.order}`,
    "OBR|1|||CBC^Blood count^L",
    "OBX|1|NM|718-7^Hemoglobin^LN|1|12.1|g/dL|12-16|N|||F",
    "OBX|2|SN|33914-3^eGFR^LN||>^90|mL/min",
    "OBX|3|CWE|600-7^Culture^LN||3092008^Staphylococcus aureus^SCT",
    "OBX|4|ST|X1^Remark^L||see note",
    "OBX|5|TS|X2^Drawn^L||20300101",
    "NTE|1||A remark",
    "DG1|1||J18.9^Pneumonia^I10",
    "RXA|0|1|20300101||08^Hepatitis B^CVX|0.5|mL",
    "SPM|1|||119297000^Blood^SCT",
    "MSA|AE|M0",
    "ERR||PID^1^5|207|E",
    "ZPI|1",
  ];
}

/** What may stand around an identifier, so that it looks like what belongs in some field. */
const SETTINGS = [
  "$",
  "$",
  "$",
  "for $ today",
  "X_$",
  "$^$^LN",
  "c^$^L",
  "$^^SCT",
  "c^t^99$",
  "^$",
  "$&$",
  "1~$",
  "<$",
];

const plants = fc.record({
  segment: fc.nat(999),
  // The early fields hold most of what is kept.
  field: fc.oneof(fc.integer({ min: 1, max: 12 }), fc.integer({ min: 3, max: 7 }), fc.integer({ min: 1, max: 50 })),
  kind: fc.nat(999),
  spelling: fc.nat(999),
  setting: fc.constantFrom(...SETTINGS),
});

/** Puts a value in a field. The fields that say who the patient is get it as a further repetition. */
function withValue(segment: string, field: number, value: string) {
  const fields = segment.split("|");
  const at = fields[0] === "MSH" ? Math.max(field - 1, 2) : field;
  while (fields.length <= at) fields.push("");
  fields[at] = fields[at] && (fields[0] === "PID" || fields[0] === "ORC") ? `${fields[at]}~${value}` : value;
  return fields.join("|");
}

/** A line after the PID and the ORC. */
const later = (lines: string[], n: number) => 3 + n % (lines.length - 3);
const edited = (lines: string[], at: number, edit: (line: string) => string) =>
  lines.with(at, edit(lines[at])).join("\r") + "\r";
const inserted = (line: string, n: number, text: string) =>
  line.slice(0, 4 + n % (line.length - 3)) + text + line.slice(4 + n % (line.length - 3));

/** Each makes a message's text from its lines, a number and an identifier. */
const DAMAGES: Record<string, (lines: string[], n: number, secret: string) => string> = {
  "none": (lines) => lines.join("\r") + "\r",
  "line feeds": (lines, n) => lines.join(n % 2 ? "\n" : "\r\n"),
  "other delimiters": (lines) => lines.join("\r").replaceAll("|", "!").replaceAll("^", "%"),
  "continued in ADD": (lines, n) => edited(lines, 1 + n % (lines.length - 1), (it) => inserted(it, n >> 4, "\rADD|")),
  "a remark on its own line": (lines, n, secret) => edited(lines, later(lines, n), (it) => `${it}\nPhoned ${secret}`),
  "an identifier as a segment": (lines, n, secret) => edited(lines, later(lines, n), (it) => `${it}\r${secret}|1|x`),
  "a field too many": (lines, n) => edited(lines, later(lines, n), (it) => it.replace("|", "||")),
  "a field too few": (lines, n) => edited(lines, later(lines, n), (it) => it.replace(/\|[^|]*/, "")),
  "a shifted header": (lines, n, secret) =>
    edited(lines, 0, (it) => it.replace("&|", `&|${`${secret}|`.repeat(1 + n % 9)}`)),
  "a segment in lower case": (lines, n) => edited(lines, later(lines, n), (it) => it.toLowerCase()),
  "cut short": (lines, n) => lines.slice(0, later(lines, n)).join("\r") + "\rOB",
  "no header": (lines) => lines.slice(1).join("\r"),
  "text before the header": (lines, _, secret) => `${secret} ${lines.join("\r")}`,
  "XML": (lines) => `<?xml version="1.0"?><ORU_R01>${lines.map((line) => `<S>${line}</S>`).join("")}</ORU_R01>`,
};

export interface Planted {
  /** The message, or what is left of one. */
  text: string;
  /** The same in UTF-8. */
  bytes: Uint8Array;
  damage: string;
  /** The spellings that must not come out. */
  secrets: string[];
}

/** Use it as `await fc.sample(planted, fuzzing(100))`, or in a property. */
export const planted: fc.Arbitrary<Planted> = fc.noBias(fc.record({
  patient: patients,
  type: fc.constantFrom("ORU^R01", "ADT^A08", "ORU^R01^ORU_R01", "ACK"),
  plants: fc.array(plants, { minLength: 1, maxLength: 10 }),
  damage: fc.oneof(fc.constant("none"), fc.constantFrom(...Object.keys(DAMAGES))),
  n: fc.nat(9999),
})).map(({ patient: p, type, plants, damage, n }) => {
  const spellings = spellingsOf(p);
  const lines = segmentsOf(p, type);
  const used = plants.map(({ segment, field, kind, spelling, setting }) => {
    const choices = spellings[kind % spellings.length];
    const secret = choices[spelling % choices.length];
    // The header comes up more often, since logs and headlines quote it.
    const at = Math.max(segment % (lines.length + 3) - 3, 0);
    lines[at] = withValue(lines[at], field, setting.replaceAll("$", secret));
    return secret;
  });
  const text = DAMAGES[damage](lines, n, used[0]);
  const known = [...p.family.split("-"), p.given, p.id, p.ssn, p.order, p.phone, p.street, p.town, spellings[8][0]];
  return { text, bytes: new TextEncoder().encode(text), damage, secrets: [...new Set([...known, ...used])] };
});

function plain(text: string) {
  const read = text.replace(/\\+X([2-7][0-9a-f])\\+/gi, (_, hex) => String.fromCharCode(parseInt(hex, 16)));
  return unaccented(read.replace(/\\+[HN]\\+/g, "")).toLowerCase();
}

const squeezed = (text: string) => text.replace(/[^a-z0-9|^~&!%\r\n"]/g, "");

/** The secrets that occur in an output, whatever their case, accents, escapes and punctuation. */
export function leaksIn(output: string, { secrets }: Pick<Planted, "secrets">) {
  const text = plain(output.replace(/\rADD[|!]/g, ""));
  const [whole, words] = [squeezed(text), new Set(text.split(/[^a-z0-9]+/))];
  return secrets.filter((secret) => {
    const core = squeezed(plain(secret));
    // A short one turns up inside other words and numbers by chance.
    return core.length > 5 ? whole.includes(core) : words.has(core);
  });
}
