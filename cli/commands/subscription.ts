import { type Command, Option } from "@commander-js/extra-typings";
import { type SubscriptionRegistry, Subscriptions } from "../../core/engine/outbound/subscriptions.ts";
import type { Recipient } from "../../core/engine/runtime/send_types.ts";
import { type AnyCommand, command, type CommonOptions, refuseIdle, wholeNumber } from "../flags/options.ts";
import { operate, type Tell } from "../flags/subcommand.ts";
import { localTime } from "../flags/time_flags.ts";
import { EXIT, say } from "../output/output.ts";

type Who = Recipient & { application: string };

const id = wholeNumber(1);

function onRegistry(
  self: AnyCommand,
  work: (registry: SubscriptionRegistry, tell: Tell) => Promise<void>,
): Promise<void> {
  return operate(self, (runtime, tell) => work(new Subscriptions(runtime), tell));
}

function verb(name: string, summary: string, example: string): Command<[], CommonOptions> {
  return command(name, [`hlo subscription ${name} ${example}`.trim()]).description(`${summary}.`);
}

function recipientVerb(name: string, summary: string): Command<[number], CommonOptions & { [K in keyof Who]: Who[K] }> {
  return verb(name, summary, "1 --application LAB --link ALPHA")
    .argument("<id>", "the subscription", id)
    .requiredOption("--application <name>", "the receiving application")
    .addOption(
      new Option("--link <host:port|link>", "the receiving facility, by its link").conflicts(["station", "domain"]),
    )
    .addOption(new Option("--station <number>", "or by its station").conflicts("domain"))
    .option("--domain <name>", "or by its domain")
    .option("--via <link>", "the middleware to go through");
}

function answer(yes: boolean): void {
  if (!yes) Deno.exitCode = EXIT.negative;
}

/** `hlo subscription`. */
export function define(): AnyCommand {
  const verbs = [
    verb("create", "Start an empty list, and print its id", "WARD 'Admissions for the registry'")
      .argument("<owner>", "the application that keeps it")
      .argument("[description]", "what it is for")
      .action((owner, description, _, self) =>
        onRegistry(self, async (registry, tell) => {
          const id = await registry.create(owner, description);
          tell({ id }, `${id}`);
        })
      ),
    verb("list", "List the subscriptions, or the recipients of one", "1")
      .argument("[id]", "the subscription", id)
      .option("--ended", "include recipients that were ended")
      .action((id, options, self) =>
        onRegistry(self, async (registry, tell) => {
          if (id === undefined) {
            refuseIdle(self, ["--ended"], "without an id", "For example: hlo subscription list 1 --ended");
            return (await registry.list()).forEach((s) => tell(s, `${s.id}  ${s.owner}  ${s.description}`));
          }
          for (const { addedAt, endedAt, ...who } of await registry.recipients(id, options)) {
            const json = { ...who, addedAt: new Date(addedAt), endedAt: endedAt && new Date(endedAt) };
            const state = endedAt === undefined ? `added ${localTime(addedAt)}` : `ended ${localTime(endedAt)}`;
            tell(json, `${who.application}  ${who.link}${who.via === undefined ? "" : ` via ${who.via}`}  ${state}`);
          }
        })
      ),
    recipientVerb("add", "Add a recipient, or make one that was ended active again").action((id, options, self) =>
      onRegistry(self, async (registry, tell) => {
        await registry.add(id, options);
        tell({ id, active: true }, "added");
      })
    ),
    recipientVerb("end", "End a recipient; exit 1 if it was not active").action((id, options, self) =>
      onRegistry(self, async (registry, tell) => {
        const ended = await registry.end(id, options);
        tell({ id, ended }, ended ? "ended" : "not on the list");
        answer(ended);
      })
    ),
    recipientVerb("check", "Say whether a recipient is active; exit 1 if not").action((id, options, self) =>
      onRegistry(self, async (registry, tell) => {
        const active = await registry.has(id, options);
        tell({ id, active }, active ? "active" : "not on the list");
        answer(active);
      })
    ),
    verb("index", "Let `find` reach a list by these values", "1 REGISTRY 100001")
      .argument("<id>", "the subscription", id)
      .argument("<values...>", "what to look it up by")
      .action((id, values, _, self) =>
        onRegistry(self, async (registry, tell) => {
          await registry.index(id, values);
          tell({ id }, "indexed");
        })
      ),
    verb("find", "Print the id of a list; exit 1 if there is none", "WARD REGISTRY 100001")
      .argument("<owner>", "the application that keeps it")
      .argument("<values...>", "what it was indexed by")
      .action((owner, values, _, self) =>
        onRegistry(self, async (registry, tell) => {
          const id = await registry.find(owner, values);
          if (id === undefined) say("no subscription is indexed by those values");
          else tell({ id }, `${id}`);
          answer(id !== undefined);
        })
      ),
  ];
  const subscription = command("subscription", [
    "hlo subscription create WARD 'Admissions for the registry'",
    "hlo subscription add 1 --application LAB --link ALPHA",
    "hlo send admit.hl7 --subscription 1",
  ]).enablePositionalOptions();
  for (const verb of verbs) subscription.addCommand(verb);
  return subscription;
}
