// The one source of chance in a run.
import { seeded } from "../crash/proxy.ts";

export class Random {
  readonly #next: () => number;

  constructor(seed: number) {
    this.#next = seeded(seed);
    // The first numbers of neighbouring seeds are alike.
    for (let count = 0; count < 3; count++) this.#next();
  }

  chance(share: number) {
    return this.#next() < share;
  }

  /** A whole number, both ends included. */
  between(least: number, most: number) {
    return least + Math.floor(this.#next() * (most - least + 1));
  }

  pick<T>(choices: readonly T[]) {
    return choices[this.between(0, choices.length - 1)];
  }

  /** About this share of the choices, and at least one. */
  some<T>(choices: readonly T[], share: number) {
    const chosen = choices.filter(() => this.chance(share));
    return chosen.length > 0 ? chosen : [this.pick(choices)];
  }
}
