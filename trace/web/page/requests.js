// @ts-check
// Asks the console's server. The token comes in the address, and is taken out of it at once.
/// <reference lib="dom" />
/// <reference lib="dom.asynciterable" />

const TOKEN = /^#([\da-f]{32,})$/;

/** It is kept for this tab and this port alone, so that the page can be reloaded. */
function takeToken() {
  const [, given] = TOKEN.exec(location.hash) ?? [];
  if (given) history.replaceState(null, "", "/");
  try {
    if (given) sessionStorage.setItem("token", given);
    return sessionStorage.getItem("token") ?? "";
  } catch {
    // The browser may be set to keep nothing.
    return given ?? "";
  }
}

const token = takeToken();
// A console that is started again on the same port has a new token, and its address loads no new page.
addEventListener("hashchange", () => TOKEN.test(location.hash) && location.reload());

/** @param {{ error: string, hint?: string }} refusal */
function errorOf({ error, hint }) {
  return Object.assign(new Error(error), { hint });
}

/** @param {string} call @param {object} body @param {AbortSignal} [signal] */
export async function post(call, body, signal) {
  const headers = { "authorization": `Bearer ${token}`, "content-type": "application/json" };
  const response = await fetch(`/api/${call}`, { method: "POST", headers, body: JSON.stringify(body), signal }).catch(
    () => {
      throw errorOf({
        error: "hlo does not answer",
        hint: "If it has ended, start it again and open its new address.",
      });
    },
  );
  if (!response.ok) throw errorOf(await response.json());
  return response;
}

/**
 * Each part of an answer, as it comes.
 * @param {string} call @param {object} body @param {AbortSignal} [signal]
 */
export async function* stream(call, body, signal) {
  const reader = /** @type {ReadableStream<BufferSource>} */ ((await post(call, body, signal)).body)
    .pipeThrough(new TextDecoderStream()).getReader();
  for (let rest = "", read; !(read = await reader.read()).done;) {
    const lines = (rest + read.value).split("\n");
    rest = lines.pop() ?? "";
    for (const part of lines.map((line) => JSON.parse(line))) {
      if (part.error) throw errorOf(part);
      yield part;
    }
  }
}

/** @param {string} call @param {object} [body] */
export async function ask(call, body = {}) {
  return await (await post(call, body)).json();
}

/**
 * Does some work again and again while the page is in sight, until it returns false.
 * @param {number} ms @param {() => Promise<boolean>} work
 */
export async function poll(ms, work) {
  while (await work()) {
    await new Promise((go) => setTimeout(go, ms));
    if (document.hidden) await new Promise((go) => document.addEventListener("visibilitychange", go, { once: true }));
  }
}
