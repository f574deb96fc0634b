// A page in Debian's Chromium, which notes every error and every request.
import type { Page } from "npm:playwright-core@1.65.2";
import { available } from "../../support/require.ts";

const CHROMIUM = "/usr/bin/chromium";
const isInstalled = await Deno.stat(CHROMIUM).then(() => true, () => false);

export const hasChromium = () => available("Debian's chromium", isInstalled);

export async function openBrowser() {
  const { chromium } = await import("npm:playwright-core@1.65.2");
  const browser = await chromium.launch({ executablePath: CHROMIUM, args: ["--no-sandbox"] });
  const context = await browser.newContext();
  const page: Page = await context.newPage();
  const trouble: string[] = [];
  const requests: string[] = [];
  page.on("console", (message) => trouble.push(message.text()));
  page.on("pageerror", (error) => trouble.push(error.message));
  page.on("request", (request) => request.isNavigationRequest() || requests.push(request.url()));
  return {
    context,
    page,
    trouble,
    requests,
    text: (selector: string) => page.locator(selector).innerText(),
    texts: (selector: string) => page.locator(selector).allInnerTexts(),
    /** Waits until an element has this text. */
    sees: (selector: string, hasText: string | RegExp) => page.locator(selector, { hasText }).first().waitFor(),
    [Symbol.asyncDispose]: () => browser.close(),
  };
}
