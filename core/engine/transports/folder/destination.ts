// Writes a link's messages to a folder. Nothing answers, so a message is sent once its file is on the disk.
import { onAbort } from "../../../base/clock.ts";
import { reasonOf } from "../../../base/errors.ts";
import { type FileNamer, fileNamer } from "../../config/file_name.ts";
import type { Link } from "../../config/links.ts";
import type { Attempt, Destination, DestinationOptions, Shipment } from "../../runtime/destination.ts";
import { checkWritable, writeMessageFile } from "./message_folder.ts";

let lastTime = 0;

/** For a message that is not stored: the time, made to rise, so that the names still sort in order. */
function standInId(): number {
  return lastTime = Math.max(lastTime + 1, Date.now());
}

function linkDown(error: unknown): Attempt {
  return { result: "unsent", error: reasonOf(error), errorCode: "link-down" };
}

export class FolderDestination implements Destination {
  readonly #folder: string;
  readonly #namesOf: FileNamer;
  readonly #aborted: AbortSignal;

  constructor(link: Link, { aborted }: DestinationOptions) {
    this.#folder = link.folder!;
    this.#namesOf = fileNamer(link.fileName);
    this.#aborted = aborted;
  }

  deliver(shipment: Shipment): Promise<Attempt> {
    if (this.#aborted.aborted) return Promise.resolve(linkDown("it was interrupted"));
    const { promise, resolve } = Promise.withResolvers<Attempt>();
    const error = `it was interrupted while it was written to ${this.#folder}`;
    const forget = onAbort(this.#aborted, () => resolve({ result: "no-answer", error, errorCode: "no-ack" }));
    this.#write(shipment).catch(linkDown).then(resolve).finally(forget);
    return promise;
  }

  probe(): Promise<Attempt> {
    return checkWritable(this.#folder).then(
      () => ({ result: "sent", text: `${this.#folder} can be written` }),
      linkDown,
    );
  }

  close(): Promise<void> {
    return Promise.resolve();
  }

  async #write({ message, id = standInId(), expectation: { controlId }, onSending }: Shipment): Promise<Attempt> {
    onSending();
    const path = await writeMessageFile(this.#folder, this.#namesOf({ id, controlId, message }), message.toBytes());
    return { result: "sent", text: `written to ${path}` };
  }
}
