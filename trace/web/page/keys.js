// @ts-check
// What every view has: the keys for its search box and its list, and the choice of light or dark.
/** @import { List } from "./list.js" */
import { byId } from "./elements.js";

/**
 * @param {List} list That of `#rows`.
 * @param {(key: number | undefined) => void} goTo
 * @param {Record<string, () => unknown>} ownKeys
 */
export function startKeys(list, goTo, ownKeys) {
  const search = /** @type {HTMLInputElement} */ (byId("filter"));
  /** @param {number} by */
  const move = (by) => () => goTo(list.keyAt(by));
  /** @type {Record<string, () => unknown>} */
  const keys = { "j": move(1), "k": move(-1), "/": () => search.select(), ...ownKeys };
  /** Elsewhere, these scroll the page. @type {Record<string, () => unknown>} */
  const listKeys = {
    ArrowDown: move(1),
    ArrowUp: move(-1),
    PageDown: () => move(list.rowsInSight)(),
    PageUp: () => move(-list.rowsInSight)(),
    End: move(Infinity),
    Home: move(-Infinity),
    Enter: move(0),
  };
  document.addEventListener("keydown", (event) => {
    const { key, target, ctrlKey, metaKey, altKey } = event;
    if (ctrlKey || metaKey || altKey || event.isComposing || document.querySelector("dialog[open]")) return;
    if (target === search) {
      if (key !== "Enter" && key !== "ArrowDown") return;
      byId("rows").focus();
    } else if (target instanceof Element && target.matches("select, input:not([type=checkbox])")) return;
    else if (target === byId("rows") && key in listKeys) listKeys[key]();
    else if (key in keys) keys[key]();
    else return;
    event.preventDefault();
  });
  byId("theme").addEventListener("click", () => {
    const { style } = document.documentElement;
    const isDark = style.colorScheme
      ? style.colorScheme === "dark"
      : matchMedia("(prefers-color-scheme: dark)").matches;
    style.colorScheme = isDark ? "light" : "dark";
  });
}
