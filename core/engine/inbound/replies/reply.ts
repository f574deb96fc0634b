// One canned reply: an ack code, further frames from templates, and faults. A rule of `--replies` has one, and so does a
// scenario's `receive` step.
import { ACK_CODES } from "../../../codec/ack.ts";
import { HloError } from "../../../base/errors.ts";
import type { Message } from "../../../codec/message.ts";
import { loadTemplates } from "../../../tools/template/templates.ts";
import type { Filler } from "../../../tools/template/values.ts";
import type { YamlFile } from "../../../files/yaml.ts";
import { chosenAnswer, type Fault, parseFault } from "../../runtime/faults.ts";
import type { ChosenAck } from "../../runtime/hooks.ts";

/** With its placeholders, or with them filled. */
export interface Reply {
  /** The ack that leaves first. */
  answer?: ChosenAck;
  frames: Message[];
  faults: Fault[];
}

/** Reads one fault or a list of them, each as `--fault` takes it. */
export async function readFaults(
  file: YamlFile,
  node: unknown,
  side: "client" | "server",
  filler: Filler,
): Promise<Fault[]> {
  const faults: Fault[] = [];
  for (const item of file.items(node)) {
    faults.push(await file.at(item, () => parseFault(filler.text(file.text(item, "a fault")), side)));
  }
  return faults;
}

function answerOf(text: string): ChosenAck {
  const answer = chosenAnswer(text.trim().replace(/\s+/g, " ").replace(/^(..)[: ] ?/, "$1:"));
  if (answer) return answer;
  throw new HloError(`answer must start with one of ${ACK_CODES.join(", ")}`, {
    hint: "For example, answer: AE no such patient. To give no answer, write fault: silence.",
  });
}

/** Reads a reply's nodes, and tries its placeholders with `filler`. */
export async function readReply(
  file: YamlFile,
  nodes: { answer?: unknown; send?: unknown; fault?: unknown },
  filler: Filler,
): Promise<Reply> {
  const reply: Reply = { frames: [], faults: await readFaults(file, nodes.fault, "server", filler) };
  if (nodes.answer !== undefined) {
    await file.at(nodes.answer, () => {
      reply.answer = answerOf(file.text(nodes.answer, "answer"));
      filler.text(reply.answer.text ?? "");
    });
  }
  for (const item of file.items(nodes.send)) {
    await file.at(item, async () => {
      for (const template of await loadTemplates(file.text(item, "a template"), { beside: file.path })) {
        filler.message(template).toBytes();
        reply.frames.push(template);
      }
    });
  }
  return reply;
}

/** `fillerFor` gives each frame a filler of its own, so that each gets its own control id. */
export function fillReply({ answer, frames, faults }: Reply, fillerFor: (frame: number) => Filler): Reply {
  return {
    answer: answer && { code: answer.code, text: answer.text && fillerFor(0).text(answer.text) },
    frames: frames.map((template, at) => fillerFor(at).message(template)),
    faults,
  };
}
