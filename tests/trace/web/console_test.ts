// The console's jobs, done in a browser.
import assert from "node:assert/strict";
import { hlo } from "../../support/cli.ts";
import { ack, field, mockPeer, sample, Wire } from "../../support/wire.ts";
import { hasChromium, openBrowser } from "./browser.ts";
import { admission, hospital, MARKUP, PDF, startConsole, until } from "./hospital.ts";
import { labRecording } from "./traffic.ts";

Deno.test("the console works in Chromium", { ignore: !hasChromium() }, async (t) => {
  await using site = await hospital(200_000);
  await site.send(admission("W1", "700142", "EXAMPLE^BORIS", "WEST9"));
  await site.send(admission("W2", "700977", MARKUP, "WEST9"));
  const result = `PID|1||700150\rOBR|1\rOBX|1|ED|||^AP^PDF^Base64^${btoa(PDF)}\r`;
  await site.send(sample({ id: "R1", type: "ORU^R01", body: result }));
  await using ui = await startConsole(["ui", "--allow-changes", ...site.flags]);
  await until(async () => (await ui.ask("overview")).store.errorsWaiting === 2);
  await using browser = await openBrowser();
  const { page, text, texts, sees, trouble, requests } = browser;
  const { keyboard } = page;
  const find = async (typed: string, count: string) => {
    await page.fill("input[type=search]", typed);
    await keyboard.press("Enter");
    await sees("#count", new RegExp(`^${count}$`));
  };
  const confirm = async (plan: string | RegExp) => {
    await sees("#change-plan", plan);
    await page.dblclick("#change-confirm");
    await page.locator("#change").waitFor({ state: "hidden" });
  };
  await page.goto(ui.url);

  await t.step("the overview has each feed with its traffic, and the errors by reason", async () => {
    await sees("#health", "Healthy");
    assert.deepEqual(await texts(".feeds .name"), ["ADT", "LAB", "ARCHIVE"]);
    assert.match(await page.locator(".traffic title").nth(1).textContent() ?? "", /^2 messages and 2 errors/);
    assert.match(await text(".groups"), /^2\s+Unknown ward for patient #/);
    await page.getByRole("button", { name: "Unknown ward" }).click();
    await sees("#count", /^2 messages$/);
    assert.deepEqual(await texts(".listed .patient"), ["700977", "700142"]);
    await page.click("#clear");
  });

  await t.step("it finds a patient among 200,000 messages, by text and by a condition", async () => {
    await find("1000007", "1 message");
    assert.match(await text(".listed"), /1000007.*TESTPATIENT, OLD[^]*OLD7\b/);
    await find("PID-3.1=700142", "3 messages");
    await page.selectOption("#feed", "To ARCHIVE");
    await sees("#count", /^1 message$/);
    await page.click("#clear");
    await page.selectOption("#time", "Last hour");
    await find("1000007", "0 messages");
    assert.match(await text("#rows"), /No message matches\s+Try fewer words/);
    await page.click("#clear");
  });

  await t.step("a long search shows what it has found, can be cancelled, and holds up no one", async () => {
    await page.fill("input[type=search]", "PID-3.1~^700150$");
    await keyboard.press("Enter");
    await sees(".listed", "700150");
    assert.match(await site.send(admission("W3", "700300", "SAMPLE^CHIARA")) ?? "", /MSA\|AA/);
    await keyboard.press("Escape");
    assert.match(await text("#count"), /^Cancelled at \d\d?%, with 1 message$/);
    await ui.said(/search: found 1 \(\d+\), cut short/);
  });

  await t.step("the journey says why a copy was refused, and the keyboard mends and resends it", async () => {
    await find("boris", "3 messages");
    await page.selectOption("#outcome", "Errors");
    await sees("#count", /^1 message$/);
    await page.focus("#rows");
    await keyboard.press("j");
    await sees("#message .reason", "Unknown ward for patient 700142");
    assert.match(await text(".journey"), /Received from ADT[^]*Copy to LAB by route inpatients[^]*ack AE[^]*HUB → LAB/);
    await page.locator("#parts mark").first().hover();
    assert.match(await text("#tip"), /PV1-3.1 Assigned Patient Location/);
    await keyboard.press("x");
    assert.match(await text("#parts"), /0000 {2}4d 53 48/);
    await keyboard.press("t");
    await keyboard.press("e");
    await keyboard.type("WEST3");
    await confirm(/1 message will go to LAB \(127[^]*WEST9 → WEST3/);
    await sees(".stop[aria-current]", /Resent to LAB.*accepted/);
    const mended = site.taken.filter((frame) => frame.includes("700142"));
    assert.deepEqual(mended.map((frame) => field(frame, "PV1", 3)), ["WEST3^12^B"]);
    await page.click("#clear");
  });

  await t.step("markup stays text, in the list, the message and the dialog", async () => {
    await find("700977", "3 messages");
    await page.locator(".listed", { hasText: "refused" }).click();
    await sees("#parts", MARKUP);
    await keyboard.press("e");
    await sees("#change .wire", MARKUP);
    await keyboard.press("Escape");
    assert.deepEqual([await page.title(), await page.locator("img, #app script").count()], ["hlo console", 0]);
  });

  await t.step("an unrouted result has its document, and can be reprocessed", async () => {
    await page.click("#clear");
    await page.click("#home");
    await page.getByRole("button", { name: "matched no route" }).click();
    await page.locator(".listed", { hasText: "unrouted" }).click();
    const [download] = await Promise.all([page.waitForEvent("download"), page.getByText("Download PDF").click()]);
    assert.match(download.suggestedFilename(), /^message-\d+-1\.pdf$/);
    assert.equal(Deno.readTextFileSync(await download.path()), PDF);
    await page.getByRole("button", { name: "Reprocess" }).click();
    await confirm("1 message will go to the handler or routes of ADT");
    await sees(".journey", "it was reprocessed");
    await page.reload();
    await sees("#message h2", "ORU^R01 R1");
    await page.click("#home");
  });

  await t.step("a link and a queue are stopped and started, and the page follows", async () => {
    const lab = page.locator(".feeds tr", { hasText: /^LAB/ });
    await lab.getByRole("button", { name: "Stop" }).click();
    await confirm("0 messages will be held for LAB");
    await site.send(admission("W4", "700400", "FICTIVE^DMITRI"));
    await page.getByText("Stop a queue").click();
    await confirm(/will be held for queue DEFAULT to LAB/);
    await sees(".listed", /700400.*queued/);
    await lab.getByRole("button", { name: "Start" }).click();
    await confirm("1 message will be let go for LAB");
    assert.ok(!site.taken.some((frame) => frame.includes("700400")));
    await page.locator(".groups").getByRole("button", { name: "Start" }).first().click();
    await confirm("let go for queue DEFAULT");
    await until(() => site.taken.some((frame) => frame.includes("700400")));
  });

  await t.step("at a phone's width, in the dark, it shows one pane and nothing sticks out", async () => {
    await page.setViewportSize({ width: 360, height: 740 });
    await page.emulateMedia({ colorScheme: "dark" });
    const overflows = () =>
      page.evaluate(`[...document.querySelectorAll("html, main > *")].some((it) => it.scrollWidth > it.clientWidth)`);
    assert.deepEqual([await page.isVisible("#results"), await overflows()], [false, false]);
    await find("700142", "4 messages");
    await page.locator(".listed").first().click();
    await sees(".journey", "Resent");
    assert.deepEqual([await page.isVisible("#results"), await overflows()], [false, false]);
    await page.goBack();
    await page.locator("#results").waitFor();
    await page.setViewportSize({ width: 1280, height: 720 });
  });

  await t.step("the token left the address, and nothing went elsewhere, into a URL or into the log", async () => {
    assert.deepEqual([page.url(), trouble, await browser.context.cookies()], [`${ui.origin}/`, [], []]);
    assert.deepEqual(requests.filter((url) => !new RegExp(`^${ui.origin}/api/[a-z]+$`).test(url)), []);
    const { code, stderr } = await ui.kill("SIGTERM");
    assert.equal(code, 0);
    for (const line of [/search: found 1 \(7\)/, /view: message 2000/, /download: /, /change: stop link LAB/]) {
      assert.match(stderr, line);
    }
    assert.equal(stderr.match(/change: resend 1 \(\d+\) to LAB.* with 1 edit/g)?.length, 1);
    assert.doesNotMatch(stderr.replace(ui.token, ""), /700142|1000007|boris|WEST|Unknown/i);
    await sees("#trouble", /does not answer. If it has ended, start it again/);
  });

  await t.step("it searches a file of 100,000 messages, and lists on as it is scrolled", async () => {
    const day = Array.from({ length: 100_000 }, (_, n) => admission(`F${n}`, `${2_000_000 + n}`, "TESTPATIENT^FAY"));
    await using files = await startConsole(["ui", site.folder.write("day.hl7", day.join(""))]);
    await page.goto(files.url);
    await sees("#count", "The first 200 messages");
    await page.focus("#rows");
    await keyboard.press("End");
    await sees("#count", "The first 400 messages");
    await find("PID-3.1=2099998", "1 message");
    await keyboard.press("j");
    await sees("#message", /F99998[^]*message 99999, line 499991/);
    await keyboard.press("f");
    assert.match(await text("#parts"), /PID-8\s+Administrative Sex\s+F\s+Female/);
    assert.deepEqual(await texts("#message .actions button"), ["Close"]);
    await find("PID-5~(", "The search failed");
    await page.goto("about:blank");
  });

  await t.step("a recording has the report's view", async () => {
    await using recorded = await startConsole(["ui", "--redact", site.folder.write("lab.rec", labRecording(50))]);
    await page.goto(recorded.url);
    await sees("#detail", /refused with AE[^]*MSA\|AE/);
    assert.doesNotMatch(await text("body"), /TESTPATIENT|700142/);
    assert.equal(await (await recorded.post("search", { text: "700142" })).text(), "");
    await page.goto("about:blank");
  });

  await t.step("a live trace grows as the exchange runs, and so does what its filter finds", async () => {
    const answer = Promise.withResolvers<void>();
    await using peer = mockPeer(async (frame, wire) => {
      await answer.promise;
      await wire.send(ack(frame.includes("WEST9") ? "AE" : "AA", field(frame, "MSH", 10), "no such ward"));
    });
    await using proxy = await startConsole(["proxy", "--port", "0", "--to", peer.address, "--ui"]);
    await page.goto(proxy.url);
    await sees("#rows", "No traffic yet");
    using wire = await Wire.to(await proxy.listenerPort());
    await wire.send(admission("L1", "700501", "EXAMPLE^BORIS"));
    await sees("#detail", "No answer came");
    answer.resolve();
    await wire.next();
    await sees("#detail", "MSA|AA|L1");
    await page.fill("#filter", "PV1-3.1=WEST9");
    await sees("#count", /^0 of 2 rows$/);
    await wire.ask(admission("L2", "700502", "EXAMPLE^BORIS", "WEST9"));
    await sees("#rows .row", /L2.*700502.*AE/);
    await sees("#findings", "no such ward");
    assert.match(await text("#totals"), /Messages\s+2\s+Accepted\s+1\s+Refused\s+1/);
    assert.ok(await page.isVisible("#plot path.bad"));
    await page.goto("about:blank");
  });

  await t.step("a second local page can read nothing, change nothing, and frame nothing", async () => {
    await using target = await startConsole(["ui", "--allow-changes", ...site.flags]);
    const blank = () => new Response("<p>Another page</p>", { headers: { "content-type": "text/html" } });
    await using other = Deno.serve({ hostname: "127.0.0.1", port: 0, onListen() {} }, blank);
    const { ticket } = await target.ask("plan", { action: "link", name: "LAB", stop: true });
    await page.goto(`http://127.0.0.1:${other.addr.port}/`);
    const seen = await page.evaluate(async ({ origin, token, ticket }) => {
      const body = JSON.stringify({ ticket });
      const tried = (path: string, init: RequestInit) =>
        fetch(origin + path, init).then((response) => response.text(), () => "refused");
      const socket = new WebSocket(`${origin.replace("http", "ws")}/api/overview`);
      return await Promise.all([
        tried("/", {}),
        tried("/api/overview", { method: "POST", headers: { authorization: `Bearer ${token}` } }),
        tried("/api/apply", { method: "POST", body, headers: { authorization: `Bearer ${token}` } }),
        tried("/api/apply", { method: "POST", body, mode: "no-cors" }),
        new Promise((done) => (socket.onopen = () => done("open"), socket.onerror = () => done("refused"))),
      ]);
    }, { origin: target.origin, token: target.token, ticket });
    assert.deepEqual(seen, ["refused", "refused", "refused", "refused", "refused"]);
    await page.setContent(`<iframe src="${target.url}"></iframe>`);
    assert.equal(await page.frameLocator("iframe").locator("#app").count(), 0);
    assert.equal((await hlo(["link", "list", "--down", ...site.flags])).stdout, "");
    await page.goto(target.origin);
    await sees("#trouble", "Open the whole address that hlo printed");
    assert.doesNotMatch((await target.kill()).stderr, /info/);
  });
});
