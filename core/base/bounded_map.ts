// A map that cannot grow without limit, for what is remembered about a stream of any length.

/** When it is full, a new key pushes out the oldest. To make a key the newest, delete it before you set it. */
export class BoundedMap<K, V> extends Map<K, V> {
  readonly #most: number;
  /** It is kept between uses, since a new iterator would step over every key that was pushed out before. */
  #oldest: Iterator<K> | undefined;

  constructor(most: number) {
    super();
    this.#most = most;
  }

  override set(key: K, value: V): this {
    super.set(key, value);
    if (this.size > this.#most) super.delete((this.#oldest ??= this.keys()).next().value);
    return this;
  }

  override delete(key: K): boolean {
    // An iterator that stands still keeps alive every table that the map has had since.
    if (this.has(key)) this.#oldest = undefined;
    return super.delete(key);
  }
}
