// A map that cannot grow without limit, for what is remembered about a stream of any length.

/** When it is full, a new key pushes out the oldest. To make a key the newest, delete it before you set it. */
export class BoundedMap<K, V> extends Map<K, V> {
  readonly #most: number;

  constructor(most: number) {
    super();
    this.#most = most;
  }

  override set(key: K, value: V): this {
    super.set(key, value);
    if (this.size > this.#most) this.delete(this.keys().next().value!);
    return this;
  }
}
