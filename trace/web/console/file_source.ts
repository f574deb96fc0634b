// Serves the messages of files. They are read once, as every file command reads them, and kept in memory.
import { basename } from "node:path";
import { HloError } from "../../../core/base/errors.ts";
import { orUndefined } from "../../../core/base/or_undefined.ts";
import type { Warn } from "../../../core/codec/lookalikes.ts";
import { parse } from "../../../core/codec/message.ts";
import { type Input, type InputHost, type InputOptions, readInputs } from "../../../core/files/message_files.ts";
import { contentTest, parseSearch } from "../../../core/tools/search_text.ts";
import type { ShownMessage } from "../../render/shown.ts";
import { bounded, TURN_MS } from "./bounded_search.ts";
import type { Listed, MessageView, Overview } from "./console_data.ts";
import type { Asked, ConsoleSource } from "./source.ts";
import { type Finds, Viewer, type ViewerOptions } from "./viewer.ts";

const MOST = { messages: 1_000_000, bytes: 1024 ** 3, notices: 20, listedFiles: 200 };

/** Reads all the files, and notes for the page what the terminal is told too. */
async function readAll(words: string[], options: InputOptions, host: InputHost, notices: string[]): Promise<Input[]> {
  const note = (text: string): unknown => notices.length < MOST.notices && notices.push(text);
  const noting: InputHost = {
    ...host,
    onWarning: (text, hint) => (note(text), host.onWarning(text, hint)),
    onBroken: (error) => (note(error.message), host.onBroken(error)),
  };
  const inputs: Input[] = [];
  let bytes = 0;
  for await (const input of readInputs(words, options, noting)) {
    if (inputs.push(input) > MOST.messages || (bytes += input.message.toString().length) > MOST.bytes) {
      throw new HloError("cannot show more than 1,000,000 messages or 1 GiB", {
        hint: "Name fewer files, or choose some messages first: hlo filter PID-3.1=100001 FILE | hlo ui -",
      });
    }
  }
  return inputs;
}

export async function fileSource(
  words: string[],
  options: ViewerOptions & { reading: InputOptions; host: InputHost },
): Promise<ConsoleSource> {
  const viewer = new Viewer(options);
  const notices: string[] = [];
  const inputs = await readAll(words, options.reading, options.host, notices);
  // A file may be named after its patient.
  const files = new Map([...Map.groupBy(inputs, ({ file }) => file)].map(([file, { length: count }], at) => [
    file,
    { key: `${at}`, name: viewer.hides ? `file ${at + 1}` : file, count },
  ]));
  const overview: Overview = {
    ...viewer.facts,
    name: files.size === 1 ? [...files.values()][0].name : `${files.size} files`,
    mayChange: false,
    feeds: [...files.values()].slice(0, MOST.listedFiles),
    notices: viewer.hides && notices.length > 0 ? ["Reading the files gave warnings, which hlo has printed."] : notices,
  };
  const shownOf = ({ message }: Input): ShownMessage => viewer.shown(message.toBytes(), message);
  const listedOf = (id: number, { file, line }: Input, shown: ShownMessage): Listed => ({
    id,
    ...viewer.headline(shown),
    feed: `${basename(files.get(file)!.name)}:${line}`,
    written: orUndefined(() => shown.content.message()?.get("MSH-7").slice(0, 30)),
  });
  const inputOf = (asked: Asked): [number, Input] => {
    const id = asked.number("id") ?? 0;
    if (!inputs[id - 1]) throw new HloError(`there is no message ${id}`);
    return [id, inputs[id - 1]];
  };

  async function* find(asked: Asked, onWarning: Warn): Finds {
    const typed = asked.text("text") ?? "";
    const test = contentTest(parseSearch(typed), onWarning);
    const holds = test && bounded(typed, test);
    const [feed, from = 0] = [asked.text("feed"), asked.number("from")];
    const meets = (input: Input): boolean => {
      if (!holds) return true;
      const { message, envelope } = input;
      if (!viewer.hides) return holds({ message, envelope, text: () => message.toString() });
      const { content } = shownOf(input);
      const headers = envelope && orUndefined(() => parse(viewer.shown(envelope.toBytes(), envelope).content.text()));
      return holds({ message: content.message(), envelope: headers, text: content.text });
    };
    let toldAt = performance.now();
    for (let at = Math.max(from, 0); at < inputs.length; at++) {
      const [input, share] = [inputs[at], at / inputs.length];
      const isFound = (feed === undefined || files.get(input.file)!.key === feed) && meets(input);
      if (isFound) yield { listed: listedOf(at + 1, input, shownOf(input)), share };
      else if (performance.now() - toldAt > TURN_MS) {
        yield { share };
        toldAt = performance.now();
      }
    }
  }

  return {
    page: "messages",
    calls: {
      overview: () => overview,
      search: (asked) => viewer.stream((onWarning) => find(asked, onWarning)),
      async message(asked): Promise<MessageView> {
        const [id, input] = inputOf(asked);
        const shown = shownOf(input);
        const facts: MessageView["facts"] = [
          ["File", files.get(input.file)!.name],
          ["Place", `message ${input.index}, line ${input.line}`],
        ];
        options.audit("view", `message ${id}`);
        return { listed: listedOf(id, input, shown), facts, journey: [], ...await viewer.contentOf(shown) };
      },
      document(asked): Uint8Array {
        const [id, input] = inputOf(asked);
        return viewer.document(id, shownOf(input), asked.number("index"));
      },
    },
  };
}
