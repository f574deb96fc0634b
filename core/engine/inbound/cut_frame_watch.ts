// Notices that a frame was cut short by end bytes in its own content. That shows only once the rest has been skipped.
import type { MllpConnection } from "../../mllp/connection.ts";
import { cutFrame } from "../rules/peer_warnings.ts";
import { note } from "../rules/record_state.ts";
import { reportFailure, type Runtime } from "../runtime/runtime.ts";

export class CutFrameWatch {
  readonly #runtime: Runtime;
  readonly #connection: MllpConnection;
  /** The connection's count of skipped bytes before the last frame was read, and when it was stored. */
  #strayBefore = 0;
  #strayAtLast = 0;
  #last: { id: number; end: Uint8Array } | undefined;

  constructor(runtime: Runtime, connection: MllpConnection) {
    this.#runtime = runtime;
    this.#connection = connection;
  }

  /** A frame has been stored. Whatever is skipped from now on may be its rest. */
  expect(id: number | undefined, frame: Uint8Array): Promise<void> | undefined {
    const earlier = this.#last && this.judge();
    this.#strayBefore = this.#strayAtLast;
    this.#strayAtLast = this.#connection.strayBytes;
    this.#last = id === undefined ? undefined : { id, end: Uint8Array.of(frame.at(-1)!) };
    return earlier ?? this.judge();
  }

  /** Notes on the last frame's record, and logs, that it was cut, if it was. */
  judge(): Promise<void> | undefined {
    const { store, events } = this.#runtime;
    const { strayBytes } = this.#connection;
    const last = this.#last;
    const warning = last && cutFrame(last.end, strayBytes - this.#strayBefore);
    if (!warning) return undefined;
    this.#strayAtLast = strayBytes;
    this.#last = undefined;
    events.emit({ event: "notice", reason: `message ${last.id}: ${warning.text} [${warning.code}]` });
    return store.messages.add((changes) => changes.amend(last.id, (record) => note(record, warning.text, changes.now)))
      .catch((error) => reportFailure(this.#runtime, `note that on message ${last.id}`, error));
  }
}
