// `hlo subscription` manages lists of recipients, to which `hlo send --subscription` sends a message.
import { type Command, Option } from "@commander-js/extra-typings";
import { Subscriptions } from "../../core/engine/outbound/subscriptions.ts";
import type { Recipient } from "../../core/engine/runtime/send_types.ts";
import {
  type AnyCommand,
  command,
  type CommonOptions,
  rejectInapplicableFlags,
  wholeNumber,
} from "../flags/options.ts";
import { onStore } from "../flags/subcommand.ts";
import { localTime } from "../flags/time_flags.ts";
import { EXIT, say } from "../output/output.ts";

type RecipientFlags = Omit<Recipient, "application"> & { application: string };

const id = wholeNumber(1);

function subcommand(name: string, summary: string, example: string): Command<[], CommonOptions> {
  return command(name, [`hlo subscription ${name} ${example}`.trim()]).description(`${summary}.`);
}

function facility<Usage extends string>(usage: Usage, by: string): Option<Usage> {
  return new Option(usage, `the receiving facility, named by ${by}`);
}

function recipientSubcommand(name: string, summary: string): Command<[number], CommonOptions & RecipientFlags> {
  return subcommand(name, summary, "1 --application LAB --link ALPHA")
    .argument("<id>", "the subscription's id", id)
    .requiredOption("--application <name>", "the receiving application")
    .addOption(facility("--link <host:port|link>", "its link or address").conflicts(["station", "domain"]))
    .addOption(facility("--station <number>", "its station number").conflicts("domain"))
    .option("--domain <name>", "the receiving facility, named by its domain")
    .option("--via <link>", "send through this link, such as an interface engine's");
}

function exitUnless(yes: boolean): void {
  if (!yes) Deno.exitCode = EXIT.negative;
}

/** `hlo subscription`. */
export function define(): AnyCommand {
  const subcommands = [
    subcommand("create", "Create an empty subscription, and print its id", 'WARD "Admissions for the registry"')
      .argument("<owner>", "the application that owns the subscription")
      .argument("[description]", "what the subscription is for")
      .action(onStore(async ({ runtime, printResult }, owner, description) => {
        const id = await new Subscriptions(runtime).create(owner, description);
        printResult({ id }, `${id}`);
      })),
    subcommand("list", "List the subscriptions, or the recipients of one", "1")
      .argument("[id]", "the subscription's id", id)
      .option("--ended", "also list the recipients that hlo subscription end removed")
      .action(onStore(async ({ runtime, printResult }, id, options, self) => {
        if (id === undefined) {
          rejectInapplicableFlags(self, ["--ended"], "without an id", "For example: hlo subscription list 1 --ended");
          const all = await new Subscriptions(runtime).list();
          return all.forEach((s) => printResult(s, `${s.id}  ${s.owner}  ${s.description}`));
        }
        for (const { addedAt, endedAt, ...recipient } of await new Subscriptions(runtime).recipients(id, options)) {
          const json = { ...recipient, addedAt: new Date(addedAt), endedAt: endedAt && new Date(endedAt) };
          const state = endedAt === undefined ? `added ${localTime(addedAt)}` : `ended ${localTime(endedAt)}`;
          const via = recipient.via === undefined ? "" : ` via ${recipient.via}`;
          printResult(json, `${recipient.application}  ${recipient.link}${via}  ${state}`);
        }
      })),
    recipientSubcommand("add", "Add a recipient, or restore one that was removed").action(
      onStore(async ({ runtime, printResult }, id, options) => {
        await new Subscriptions(runtime).add(id, options);
        printResult({ id, active: true }, "added");
      }),
    ),
    recipientSubcommand("end", "Remove a recipient. The exit status is 1 if it was not on the list")
      .action(onStore(async ({ runtime, printResult }, id, options) => {
        const ended = await new Subscriptions(runtime).end(id, options);
        printResult({ id, ended }, ended ? "ended" : "not on the list");
        exitUnless(ended);
      })),
    recipientSubcommand("check", "Check whether a recipient is on the list. The exit status is 1 if it is not")
      .action(onStore(async ({ runtime, printResult }, id, options) => {
        const active = await new Subscriptions(runtime).has(id, options);
        printResult({ id, active }, active ? "active" : "not on the list");
        exitUnless(active);
      })),
    subcommand("index", "Give a subscription lookup values, for hlo subscription find", "1 REGISTRY 100001")
      .argument("<id>", "the subscription's id", id)
      .argument("<values...>", "the values to look it up by, such as a patient id")
      .action(onStore(async ({ runtime, printResult }, id, values) => {
        await new Subscriptions(runtime).index(id, values);
        printResult({ id }, "indexed");
      })),
    subcommand(
      "find",
      "Print the id of the subscription that has these lookup values. The exit status is 1 if there is none",
      "WARD REGISTRY 100001",
    )
      .argument("<owner>", "the application that owns the subscription")
      .argument("<values...>", "the values that were given to hlo subscription index")
      .action(onStore(async ({ runtime, printResult }, owner, values) => {
        const id = await new Subscriptions(runtime).find(owner, values);
        if (id === undefined) say("no subscription has those lookup values");
        else printResult({ id }, `${id}`);
        exitUnless(id !== undefined);
      })),
  ];
  const subscription = command("subscription", [
    "# Create a list, add a recipient, and queue a message for everyone on it.",
    'hlo subscription create WARD "Admissions for the registry"',
    "hlo subscription add 1 --application LAB --link ALPHA",
    "hlo send admit.hl7 --subscription 1",
  ]).description(
    "Manage subscriptions. A subscription is a list of recipients, and hlo send --subscription queues a copy of " +
      "a message for each of them.",
  ).enablePositionalOptions();
  for (const child of subcommands) subscription.addCommand(child);
  return subscription;
}
