import assert from "node:assert/strict";
import { hlo, ROOT, scratch } from "../../support/cli.ts";
import { hasChromium, openBrowser } from "./browser.ts";
import { MARKUP } from "./hospital.ts";
import { labRecording } from "./traffic.ts";

const KEPT = `${ROOT}testdata/recordings/version_1.rec`;

Deno.test("replay --html writes a private file without what is hidden, and replaces only a web page", async () => {
  using folder = scratch();
  const path = folder.write("report.html", "an earlier page");
  for (const flag of ["--mask", "--redact"]) {
    const { code, stdout } = await hlo(["replay", KEPT, flag, "--html", path]);
    assert.deepEqual([code, Deno.statSync(path).mode! & 0o777], [0, 0o600]);
    assert.match(stdout, /^\n3 messages on 3 connections/);
    const page = Deno.readTextFileSync(path);
    const decoded = [...page.matchAll(/"bytes":"([^"]*)"/g)].map(([, base64]) => atob(base64));
    assert.doesNotMatch(page + decoded, /TESTPATIENT|ALICE|BORIS|100001|19800229|unknown test code/);
    assert.match(page, /was refused with AE/);
  }
  const recording = folder.write("lab.rec", labRecording(1));
  const refused = await hlo(["replay", recording, "--html", recording]);
  assert.deepEqual([refused.code, Deno.readTextFileSync(recording)], [2, labRecording(1)]);
  assert.match(refused.stderr, /not a web page/);
  assert.deepEqual([...Deno.readDirSync(folder.dir)].map(({ name }) => name).sort(), ["lab.rec", "report.html"]);
});

Deno.test("the report works in Chromium", { ignore: !hasChromium() }, async (t) => {
  using folder = scratch();
  await using browser = await openBrowser();
  const { page, trouble, requests, text, texts, sees } = browser;
  const spec = folder.write("lab.yaml", "version: 1\nall:\n  NTE-3: { name: Bench remark }\n");
  const open = async (name: string, stdin: string) => {
    assert.equal((await hlo(["replay", "--html", folder.path(name), "--spec", spec], { stdin })).code, 0);
    await page.goto(`file://${folder.path(name)}`);
  };
  const selected = () => text(".row[aria-selected=true]");
  await open("lab.html", labRecording(1000, `${MARKUP} \xe9`).replace("192.0.2.17", "<b>ward</b>"));

  await t.step("markup in a message or an address stays text", async () => {
    assert.ok((await text(".column.client")).includes(`${MARKUP} é`));
    assert.match(await text("#detail-heading"), /<b>ward<\/b>/);
    assert.deepEqual([await page.title(), await page.locator("img, main b").count()], ["HL7 trace report", 0]);
  });

  await t.step("a finding leads to its message beside its ack, with the fields at fault marked", async () => {
    await page.locator(".problem", { hasText: "ack-id-mismatch" }).getByRole("link").nth(2).click();
    assert.match(await selected(), /LAB-10488/);
    assert.deepEqual(await texts(".row[aria-selected=true] .ack.bad"), ["AA"]);
    assert.deepEqual([await texts(".client mark"), await texts(".server mark")], [["LAB-10488"], ["10488"]]);
    await page.locator(".problem", { hasText: "no-ack" }).getByRole("button").click();
    await page.keyboard.press("Enter");
    assert.match(await text("#detail"), /LAB-10731 had no ack[^]*No answer came/);
  });

  await t.step("a value has its name and its meaning on hover", async () => {
    await page.locator('[data-path="PID-8"]').hover();
    assert.match(await text("#tip"), /^PID-8 Administrative Sex\sF: Female$/);
    await page.locator('[data-path="PID-5.2"]').hover();
    assert.match(await text("#tip"), /Patient Name \/ Given Name/);
    await page.locator('[data-path="NTE-3"]').hover();
    assert.match(await text("#tip"), /Bench remark/);
  });

  await t.step("the keyboard moves through rows and findings, and changes the view", async () => {
    const after = async (key: string) => (await page.keyboard.press(key), await selected());
    assert.match(await after("End"), /closed by the client/);
    assert.match(await after("ArrowUp"), /LAB-10999/);
    assert.match(await after("p"), /LAB-10970[^]*AE[^]*refused/);
    await after("f");
    assert.match(await text(".column.server"), /ERR-3\.1\s.*\s204\sUnknown key identifier/);
    await after("Home");
    assert.match(await after("n"), /LAB-10042/);
    await after("x");
    assert.match(await text(".column.client"), /0000 {2}0b 4d 53 48[^]* e9\s[^]*1c\s/);
    assert.ok(await page.locator("#rows .row").count() <= 30);
  });

  await t.step("the filter searches ids, codes and content", async () => {
    await page.keyboard.press("/");
    await page.keyboard.type("unknown 700142");
    await sees("#count", /^1 of 1,002 rows$/);
    assert.match(await selected(), /LAB-10042/);
    await page.fill("#filter", "");
    await page.check("#only-findings");
    await sees("#count", /^25 of 1,002 rows$/);
    await page.fill("#filter", "no such words");
    await sees("#count", /^0 of/);
    assert.deepEqual([await text("#rows"), await page.isVisible("#detail")], ["There are no rows to show.", false]);
  });

  await t.step("the filter takes the conditions of filter, and each row has its patient", async () => {
    await page.uncheck("#only-findings");
    await page.fill("#filter", "PID-3.1=700142 MSA-1!=AA 'OBX[3.2=Potassium]-5>5'");
    await sees("#count", /^1 of/);
    assert.deepEqual(await texts("#rows .patient"), ["700142"]);
    await page.fill("#filter", "PID-3.1=700142");
    await sees("#count", /^2 of/);
    await page.fill("#filter", "PID-5~(");
    await sees("#filter-error", "Cannot read the pattern");
  });

  await t.step("a point of the plot leads to its row", async () => {
    await page.locator("#plot").scrollIntoViewIfNeeded();
    const { x, y } = (await page.locator("#plot path.warn").boundingBox())!;
    await page.mouse.click(x + 5, y + 5);
    assert.match(await selected(), /LAB-10088/);
  });

  await t.step("it follows the system's light or dark, until the button is pressed", async () => {
    const background = () => page.evaluate("getComputedStyle(document.body).backgroundColor");
    const light = await background();
    await page.emulateMedia({ colorScheme: "dark" });
    assert.notEqual(await background(), light);
    await page.click("#theme");
    assert.equal(await background(), light);
  });

  await t.step("a finding about framing leads to the bytes that were no frame", async () => {
    await open("faults.html", Deno.readTextFileSync(KEPT));
    const expected = {
      "line-feeds": /M2.*<LF>/,
      "unframed": /\nMSH.*M4/,
      "unfinished-frame": /M5[^]*<FS>$/,
      "connection-dropped": /M5/,
      "tls-mismatch": /<16><03>/,
    };
    for (const [code, bytes] of Object.entries(expected)) {
      await page.locator(".problem", { has: page.getByText(code, { exact: true }) }).getByRole("link").click();
      assert.match(await text(".column.client"), bytes);
    }
  });

  await t.step("a message has both of its acks, its refusal's reason, and the values of show", async () => {
    await open("return.html", Deno.readTextFileSync(`${ROOT}testdata/recordings/return_link.rec`));
    assert.deepEqual(await texts(".row[aria-selected=true] .ack"), ["CA", "AE"]);
    assert.match(await text(".column.server"), /MSA\|CA\|M1[^]*on connection #2[^]*MSA\|AE\|M1/);
    assert.deepEqual(await texts(".problem .reason"), ["no such ward"]);
    assert.match(await text(".evidence"), /refused with AE: "no such ward"/);
    await page.click("button[value=fields]");
    assert.match(await text(".column.client"), /PID-16\.1\s.*\sS\nPID-16\.2[^]*NTE-3\s.*\sA&B\n/);
  });

  await t.step("a recording with no traffic has no findings", async () => {
    await open("empty.html", labRecording(0).split("\n")[0]);
    assert.deepEqual([await text("#findings"), await page.isVisible("#plot")], ["No findings.", false]);
  });

  await t.step("it has made no request and had no error, and its policy stops other code", async () => {
    assert.deepEqual([trouble, requests], [[], []]);
    assert.equal(await page.evaluate('fetch("data:,x").then(() => "fetched", () => "refused")'), "refused");
  });
});
