// Reads a file of canned replies, and finds the first rule that matches a message.
import { type Condition, parseCondition } from "../../../codec/condition.ts";
import type { Message } from "../../../codec/message.ts";
import { clockAt } from "../../../tools/fixture/times.ts";
import { Filler, type Sources, sourcesFor } from "../../../tools/template/values.ts";
import type { OnGuess } from "../../../files/text_file.ts";
import { readYaml } from "../../../files/yaml.ts";
import type { Clock } from "../../../base/clock.ts";
import type { Responder } from "./hooks.ts";
import { fillReply, readReply, type Reply } from "./reply.ts";

/** The version of the file's form. */
const REPLIES_VERSION = 1;

interface ReplyRule {
  /** As a trace names it. */
  label: string;
  when: Condition[];
  reply: Reply;
  /** How many messages it has matched. */
  matched: number;
}

async function readRules(path: string, sources: Sources, onGuess?: OnGuess): Promise<ReplyRule[]> {
  const file = await readYaml(path, "the replies", onGuess);
  file.checkVersion(REPLIES_VERSION);
  const { replies } = file.values(file.root, "a file of replies", ["version", "replies"]);
  if (replies === undefined) throw file.error(file.root, "it has no key replies, with a list of rules");
  const filler = new Filler({ ...sources, messages: new Map([["request", "unknown"]]) }, { label: "" });
  const rules: ReplyRule[] = [];
  for (const node of file.items(replies)) {
    const nodes = file.values(node, "a rule", ["name", "when", "answer", "send", "fault"]);
    if (Object.keys(nodes).length === 0) throw file.error(node, "a rule needs when, answer, send or fault");
    const when: Condition[] = [];
    for (const item of file.items(nodes.when)) {
      const text = file.text(item, "a condition");
      if (text.includes("{{")) throw file.error(item, "a condition under when cannot hold a placeholder");
      when.push(await file.at(item, () => parseCondition(text)));
    }
    const name = nodes.name === undefined ? "" : `, ${file.text(nodes.name, "name")},`;
    const label = `rule ${rules.length + 1}${name} on line ${file.lineOf(node)}`;
    rules.push({ label, when, reply: await readReply(file, nodes, filler), matched: 0 });
  }
  return rules;
}

/** Reads the file and its templates once. `seed` fixes the random values of the templates. */
export async function loadReplies(
  path: string,
  clock: Clock,
  { seed = crypto.randomUUID(), onWarning }: { seed?: string; onWarning?: OnGuess } = {},
): Promise<Responder> {
  const now = (): Sources["start"] => clockAt(new Date(clock.now()));
  const sources = await sourcesFor(seed, now());
  const rules = await readRules(path, sources, onWarning);
  const fill = ({ label, reply }: ReplyRule, request: Message, round: number): Reply => {
    const own = { ...sources, start: now(), messages: new Map([["request", request]]) };
    return fillReply(reply, (frame) => new Filler(own, { label: `${label} ${frame}`, round }));
  };
  return ({ message, asksNoAck }, tell) => {
    // A rule for everything must not answer acks, or two listeners would answer each other for ever.
    const rule = rules.find(({ when }) => when.length > 0 ? when.every((holds) => holds(message)) : !asksNoAck);
    tell(rule ? `replies: ${rule.label} matched` : "replies: no rule matched, so the message gets the usual ack");
    if (!rule) return undefined;
    const number = ++rule.matched;
    const reply = fill(rule, message, number - 1);
    return { ...reply, faults: reply.faults.filter((fault) => fault.applies(message, number)) };
  };
}
