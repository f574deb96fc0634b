// Puts any number of messages into one XML document, as they come. One alone is the root. Several, or a batch, stand
// under BATCH, MESSAGEBATCH and MESSAGES, with each header and trailer in its place.
import { type Delimiters, findDelimiters } from "../../codec/delimiters.ts";
import type { Message } from "../../codec/message.ts";
import { type Dictionary, loadDictionary } from "../../standard/dictionary.ts";
import { sections } from "../../standard/walk.ts";
import { DECLARATION, envelopeToXml, messageToXml, NAMESPACE } from "./writer.ts";

const WRAPPERS = ["BATCH", "MESSAGEBATCH", "MESSAGES"];

/** A document that is being written. */
export class XmlDocument {
  readonly #write: (text: string) => void;
  /** For headers and trailers, which name no version. */
  readonly #dictionary: Dictionary;
  #delimiters: Delimiters | undefined;
  /** The first message, until it is known whether it stands alone. */
  #first: string | undefined;
  /** How many of the wrappers are open. */
  #depth = 0;

  private constructor(write: (text: string) => void, dictionary: Dictionary) {
    this.#write = write;
    this.#dictionary = dictionary;
  }

  static async open(write: (text: string) => void): Promise<XmlDocument> {
    return new XmlDocument(write, await loadDictionary(""));
  }

  /** Adds a message or a batch, of which nothing is written if a part cannot be. */
  async add(message: Message): Promise<void> {
    const steps: (() => void)[] = [];
    for (const { message: member, segments, member: number } of sections(message)) {
      const xml = number === 0 ? undefined : await messageToXml(member);
      steps.push(() => xml === undefined ? this.addEnvelope(`${segments[0]}`) : this.#addMessage(xml));
    }
    for (const step of steps) step();
  }

  #addMessage(xml: string): void {
    if (this.#depth === 0 && this.#first === undefined) return void (this.#first = xml);
    this.#moveTo(WRAPPERS.length);
    this.#write(xml);
  }

  /** Adds an FHS, BHS, BTS or FTS. */
  addEnvelope(text: string): void {
    const declared = findDelimiters(text);
    if (typeof declared !== "string") this.#delimiters = declared;
    const xml = envelopeToXml(text, this.#dictionary, this.#delimiters);
    if (!text.startsWith("BTS")) this.#moveTo(1);
    if (text[0] === "B") this.#moveTo(2);
    this.#write(xml);
    if (text.startsWith("BTS")) this.#moveTo(1);
  }

  /** Ends the document. Without a message, nothing has been written. */
  end(): void {
    if (this.#first === undefined) this.#moveTo(0);
    else this.#write(DECLARATION + this.#first);
  }

  #moveTo(depth: number): void {
    const first = this.#first;
    this.#first = undefined;
    if (first !== undefined) {
      this.#moveTo(WRAPPERS.length);
      this.#write(first);
    }
    for (; this.#depth < depth; this.#depth++) {
      this.#write(this.#depth === 0 ? `${DECLARATION}<${WRAPPERS[0]}${NAMESPACE}>\n` : `<${WRAPPERS[this.#depth]}>\n`);
    }
    while (this.#depth > depth) this.#write(`</${WRAPPERS[--this.#depth]}>\n`);
  }
}

/** One message or batch as a whole document. */
export async function toXmlDocument(message: Message): Promise<string> {
  let text = "";
  const document = await XmlDocument.open((more) => text += more);
  await document.add(message);
  document.end();
  return text;
}
