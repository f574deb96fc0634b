// The destination of a link that has a URL. HTTP itself is loaded with the first message, so other links never pay for it.
import { parse } from "../../../codec/message.ts";
import type { Link } from "../../config/links.ts";
import type { Attempt, Destination, DestinationOptions, Shipment } from "../../runtime/destination.ts";
import type { Environment } from "../../runtime/runtime.ts";
import type { Poster } from "./poster.ts";
import { assertFitsXml } from "./xml_text.ts";

export class HttpDestination implements Destination {
  readonly #link: Link;
  readonly #open: () => Promise<Poster>;
  #poster: Promise<Poster> | undefined;

  constructor(environment: Environment, link: Link, { aborted }: DestinationOptions) {
    this.#link = link;
    this.#open = () =>
      this.#poster ??= import("./poster.ts").then(({ Poster }) => Poster.open(environment, link, aborted));
  }

  assertCarries(content: Uint8Array): void {
    const { envelope, charset } = this.#link;
    if (envelope) assertFitsXml(parse(content, { charset }).toString(), "the message");
  }

  async deliver(shipment: Shipment): Promise<Attempt> {
    return await (await this.#open()).deliver(shipment);
  }

  async probe(): Promise<Attempt | undefined> {
    return await (await this.#open()).probe();
  }

  async close(): Promise<void> {
    (await this.#poster)?.close();
  }

  hangUp(): Promise<void> {
    return this.close();
  }
}
