// @ts-check
// A list of which only the rows in sight are in the document, so its length costs nothing.
import { element } from "./elements.js";

const SPARE_ROWS = 10;

/**
 * @typedef {object} ListOptions
 * @property {number} rowPixels As in the styles.
 * @property {(key: number) => HTMLElement} rowOf
 * @property {(key: number) => void} onPick
 * @property {() => Node | string} whenEmpty
 * @property {() => void} [onEnd] Is called while the last rows are in sight.
 */

export class List {
  /** The key of each row, in order. @type {number[]} */
  keys = [];
  selected = -1;
  #box;
  #options;
  #inSight = element("div");
  #isPressed = false;

  /** @param {HTMLElement} box @param {ListOptions} options */
  constructor(box, options) {
    this.#box = box;
    this.#options = options;
    box.append(this.#inSight);
    box.addEventListener("scroll", () => this.draw());
    new ResizeObserver(() => requestAnimationFrame(() => this.draw())).observe(box);
    // A row that is drawn again between the press and the release would get no click.
    box.addEventListener("pointerdown", () => this.#isPressed = true);
    for (const end of ["pointerup", "pointercancel"]) addEventListener(end, () => this.#isPressed = false);
    box.addEventListener("click", ({ target }) => {
      const row = target instanceof Element && target.closest("[role=option]");
      if (row) options.onPick(Number(row.id.slice("option-".length)));
    });
  }

  get rowsInSight() {
    return Math.max(1, Math.floor(this.#box.clientHeight / this.#options.rowPixels));
  }

  /** The key so many rows from the selected one, or the nearest that there is. @param {number} by */
  keyAt(by) {
    return this.keys[Math.max(0, Math.min(this.keys.length - 1, this.keys.indexOf(this.selected) + by))];
  }

  /** Shows these rows, unless one is being clicked. @param {number[]} keys */
  show(keys) {
    this.keys = keys;
    if (!this.#isPressed) this.draw();
  }

  /** Selects a row, and scrolls to it: by one row if it is next, else to the middle. @param {number} key */
  select(key) {
    this.selected = key;
    const { rowPixels } = this.#options;
    const top = this.keys.indexOf(key) * rowPixels;
    const { scrollTop, clientHeight } = this.#box;
    const isFar = top < scrollTop - rowPixels || top > scrollTop + clientHeight;
    if (top >= 0) {
      this.#box.scrollTop = isFar
        ? top - rowPixels * (this.rowsInSight / 2 - 1)
        : Math.min(top, Math.max(scrollTop, top + rowPixels - clientHeight));
    }
    this.#box.setAttribute("aria-activedescendant", top >= 0 ? `option-${key}` : "");
    this.draw();
  }

  draw() {
    const { rowPixels, rowOf, whenEmpty, onEnd } = this.#options;
    const { keys } = this;
    const { style } = this.#inSight;
    style.height = keys.length > 0 ? `${keys.length * rowPixels}px` : "";
    const first = Math.max(0, Math.min(Math.floor(this.#box.scrollTop / rowPixels), keys.length) - SPARE_ROWS);
    const end = first + this.rowsInSight + 2 * SPARE_ROWS;
    style.paddingTop = `${first * rowPixels}px`;
    this.#inSight.replaceChildren(
      ...keys.slice(first, end).map((key, at) =>
        Object.assign(rowOf(key), {
          id: `option-${key}`,
          role: "option",
          ariaSelected: String(key === this.selected),
          ariaPosInSet: String(first + at + 1),
          ariaSetSize: String(keys.length),
        })
      ),
    );
    if (keys.length === 0) this.#inSight.append(element("div.empty.quiet", whenEmpty()));
    else if (end >= keys.length) onEnd?.();
  }
}
