// Tells by its form alone whether a text is a result, a range or a unit, or looks like something personal.

const PREFIX = "(?:[fpnuµμmcdk]|mc)?";
const BASE = "(?:g|gm|l|mol|eq|i?u|\\[iu\\]|osm|kat|m[23]?|s|sec|min|hr?|d|%|cells|copies|[hl]pf|1\\.73 ?m2|24 ?hr?)";
const UNIT = `(?:${PREFIX}${BASE})?(?:/${PREFIX}${BASE}){1,3}|${PREFIX}${BASE}|mmhg`;
// Counts of cells, as in x10 9/L.
const POWER = `(?:[x×*] ?)?10 ?[*e^]?\\d\\d? ?/ ?${PREFIX}l`;
const COMPOUND_UNIT = new RegExp(`^(?=.*/)(?:${UNIT}|${POWER})$`, "i");

// With a decimal point or comma, or with commas between the thousands.
const NUMBER = String.raw`[+-]?(?:\d{1,3}(?:,\d{3})+(?:\.\d+)?|\d+(?:[.,]\d*)?|[.,]\d+)(?:e[+-]?\d\d?)?`;
const QUANTITY = new RegExp(
  `^ *(?:(?:[<>]=?|=|≤|≥|bis|up to) *)?(${NUMBER})(?: *(-|–|to|bis|:|/) *(${NUMBER}))?\\+?(?: *(?:${UNIT}))? *$`,
  "i",
);
const LONGEST_QUANTITY = 60;
// In English, German, Dutch, French, Spanish, Italian and Portuguese. None is a usual name.
const FINDING_WORD = "(?:pos|n[eé]g)(?:\\.|[ia]ti(?:v[aeo]?|e?f))?|(?:not |un)?detected|(?:ab|a)?normale?|normaal|" +
  "(?:(?:non?|nicht|não|niet)[- ]?)?(?:r[eé]a[ck]ti(?:v[aeo]?|e?f)|reagente|nachweisbar|nachgewiesen|aantoonbaar|" +
  "d[eé]tect(?:é|ad[ao]|able))|pr[eé]sent[e]?|a[bus]sent[e]?|traces?|trazas|tracce|spuren|spur|nil|" +
  "none(?: seen| detected)?|indeterminate|inconclusive|equivocal|borderline|grenzwertig|(?:un)?auffällig|o\\. ?b\\.";
const FINDING = new RegExp(`^(?:${FINDING_WORD})(?: ?\\(?\\+{1,4}\\)?)?$`, "i");
const SIGNS = /^(?=.*\S)[-+±*/<>=≤≥↑↓()!?#. –]{1,8}$/;
const BRACKETED = /^ *[([](.+)[)\]] *$/;
const CHARSET_WORD =
  /^(?:iso|ir|unicode|utf|ucs|us|ascii|ansi|latin|win(?:dows)?|cp|ibm|oem|mac|s?jis|euc|gbk?|8859\d{0,2})$/i;
const CHARSET_NUMBER = /^(?:\d\d?|125\d|437|85\d|2022|65001)$/;

const MONTH = "(?:jan(?:uary)?|feb(?:ruary)?|mar(?:ch)?|apr(?:il)?|may|june?|july?|aug(?:ust)?|sept?(?:ember)?|" +
  "oct(?:ober)?|nov(?:ember)?|dec(?:ember)?)";
const YEAR = String.raw`(?:19|20)\d\d`;
const DATE_OR_NUMBER = new RegExp(
  [
    String.raw`\d(?:st|nd|rd|th)?(?: of)?[\W_]?${MONTH}[\W_]{0,2}\d\d`,
    String.raw`(?<![a-z])${MONTH}[\W_]{0,2}(?:${YEAR}|\d\d?(?:st|nd|rd|th)?[\W_]{1,2}\d\d)`,
    String.raw`(?<![\d.])(?:\d\d?[-/. _]\d\d?[-/. _]${YEAR}|${YEAR}[-/. _]\d\d?[-/. _]\d\d?|\d\d?/\d\d?/\d\d)(?!\d)`,
    // A phone number, and a social security number. A drug's code has other groups.
    String.raw`(?<!\d|\d-)(?:(?:\d{3}[-.])?\d{3}-|\d{3}\.\d{3}\.|\d{3}-\d\d-)\d{4}(?!\d|-\d)`,
  ].join("|"),
  "i",
);
const PACKED_DATE = new RegExp(
  String.raw`(?<!\d)${YEAR}(?:0[1-9]|1[0-2])(?:0[1-9]|[12]\d|3[01])(?:\d{4}|\d{6})?(?!\d)`,
);
// The ST of an ECG is no street.
const STREET_KIND = "street|st(?! (?:elev|dep|dev|seg|change))|road|rd|avenue|ave|lane|drive|boulevard|blvd";
const STREET = new RegExp(String.raw`\b\d+\w? (?:[\p{L}.']+ ){1,3}(?:${STREET_KIND})(?![\w-])`, "iu");
// As many digits as a postal code has, or the groups of a date or a phone number.
const MANY_DIGITS = /\d{5}|\d[-/.]\d\d?[-/.]\d|\d{3}[- ]\d{4}/;

/** Whether a text is a unit such as `ng/mL`, all of whose parts are known. */
export function isCompoundUnit(text: string): boolean {
  return COMPOUND_UNIT.test(text.replace(" / ", "/"));
}

/** Whether a text is one of the usual words for a qualitative result. */
export function isFinding(text: string): boolean {
  return FINDING.test(unbracketed(text).trim());
}

/** Whether a text is a few signs with no letter or digit, such as `++`, `(+)` or `*`. */
export function isSigns(text: string): boolean {
  return SIGNS.test(text);
}

/** Whether a text is made of what the names of character sets are made of, as `8859` and `WIN-1252` are. */
export function isCharsetName(text: string): boolean {
  const pieces = text.match(/\d+|[^\d _/-]+/g) ?? [];
  const numbers = pieces.filter((piece) => !CHARSET_WORD.test(piece));
  return text.length <= 30 && numbers.length <= 1 && numbers.every((piece) => CHARSET_NUMBER.test(piece));
}

function unbracketed(text: string): string {
  return text.length <= LONGEST_QUANTITY && BRACKETED.exec(text)?.[1] || text;
}

// Seven digits could be a phone number, an id or a date, unless they are round, as a cell count is.
function isMeasure(number: string): boolean {
  const whole = /^[+-]?(\d{1,3}(?:,\d{3})+(?!\d)|\d*)/.exec(number)![1].replaceAll(",", "");
  return whole.length <= (whole[0] === "0" ? 4 : 6) || /^[1-9]\d\d0{4,9}$/.test(whole);
}

function isRange(low: string, high: string): boolean {
  const valueOf = (number: string): number => Number(number.replace(/,(?=\d{3}(?!\d))/g, "").replace(",", "."));
  // Three digits and then four are also a phone number. Such ranges stay low, as 232-1245 does, or end on a round number.
  const couldBePhone = /^\d{3}$/.test(low) && /^\d{4}$/.test(high);
  if (couldBePhone && (low === "555" || !/^1|^[1-9]\d\d0$/.test(high))) return false;
  return valueOf(low) <= valueOf(high) || valueOf(low) < 0;
}

/** Whether a text is a number, a limit, a range or a ratio, such as `5,4`, `>90`, `(4-11)` or `1:160`. */
export function isQuantity(text: string): boolean {
  const [, first, between, second] = text.length <= LONGEST_QUANTITY && QUANTITY.exec(unbracketed(text)) || [];
  if (first === undefined || !isMeasure(first)) return false;
  if (between === undefined) return true;
  if (between === "/") return /^\d{1,3}\/\d{1,3}$|^1\/[1-9]\d{2,3}0$/.test(`${first}/${second}`);
  return isMeasure(second) && (between === ":" ? first.length <= 3 : isRange(first, second));
}

/** Whether a text holds a date with separators or a month's name, a phone number or a social security number. */
export function holdsDateOrNumber(text: string): boolean {
  return DATE_OR_NUMBER.test(text);
}

/** Whether a text holds a date as HL7 writes it. */
export function holdsPackedDate(text: string): boolean {
  return PACKED_DATE.test(text);
}

/** Whether a text could be the title of a test or a drug: one line, with nothing that looks personal. */
export function isTitle(text: string): boolean {
  return text.length <= 255 && !/[\p{Cc}\p{Zl}\p{Zp}@]/u.test(text) && !MANY_DIGITS.test(text) &&
    !holdsDateOrNumber(text) && !STREET.test(text);
}
