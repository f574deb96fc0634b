// Notices that a frame was cut short by end bytes in its own content. That shows only once the rest has been skipped.
import type { MllpConnection } from "../../../net/mllp/connection.ts";
import { cutFrame } from "../../rules/peer_warnings.ts";
import { note } from "../../rules/record_state.ts";
import { reportFailure, type Runtime } from "../../runtime/runtime.ts";

export class CutFrameWatch {
  readonly #runtime: Runtime;
  readonly #connection: MllpConnection;
  #last: { id: number; end: number[]; outsideBefore: number } | undefined;

  constructor(runtime: Runtime, connection: MllpConnection) {
    this.#runtime = runtime;
    this.#connection = connection;
  }

  /** A frame has been stored. Whatever is skipped from now on may be its rest. */
  expect(id: number | undefined, frame: Uint8Array): Promise<void> | undefined {
    const outsideBefore = this.#connection.outside.beforeFrame;
    const earlier = this.judge(outsideBefore);
    this.#last = id === undefined ? undefined : { id, end: [frame[frame.length - 1]], outsideBefore };
    return earlier ?? this.judge();
  }

  /** Notes on the last frame's record, and logs, that it was cut, if it was. */
  judge(outside: number = this.#connection.outside.bytes): Promise<void> | undefined {
    const last = this.#last;
    if (!last || outside === last.outsideBefore) return undefined;
    const warning = cutFrame(last.end, outside - last.outsideBefore);
    if (!warning) return undefined;
    const { store, events } = this.#runtime;
    this.#last = undefined;
    events.emit({
      event: "notice",
      code: "cut-frame",
      reason: `message ${last.id}: ${warning.text} [${warning.code}]`,
    });
    return store.messages.add((changes) => changes.amend(last.id, (record) => note(record, warning.text, changes.now)))
      .catch((error) => reportFailure(this.#runtime, `note that on message ${last.id}`, error));
  }
}
