// `deno task demo`: the real server and the real client in one process, on a store that lives in memory.
import { reasonOf } from "../core/base/errors.ts";
import { parse } from "../core/codec/message.ts";
import { statusOf } from "../core/engine/outbound/send_all.ts";
import { DirectSender } from "../core/engine/outbound/send_now.ts";
import { requireLink } from "../core/engine/config/links.ts";
import { openRuntime } from "../core/engine/runtime/runtime.ts";
import { Service } from "../core/engine/service.ts";
import { settingsOf } from "../core/engine/config/settings.ts";
import { addressOf } from "../core/net/transport.ts";
import { IN_MEMORY } from "../core/store/sqlite.ts";
import { Presenter } from "../trace/privacy/presenter.ts";
import { traceOptionsOf } from "../trace/steps.ts";
import { EXIT, flush, print, report } from "./output/output.ts";
import { openTrace } from "./output/trace_output.ts";
import { EXIT_FOR } from "./output/delivery_report.ts";
import { environmentOf } from "../core/engine/environment.ts";

const SAMPLE = "testdata/messages/oru_r01.hl7";
const NEXT = `
Now do it yourself, in two terminals, and step through it:
  deno task hlo server-trace --port 2575
  deno task hlo client-trace --to 127.0.0.1:2575 ${SAMPLE}
Each end waits while you read. Enter goes on, ? explains the keys, q quits.
Add --fault wrong-id to the first command to see how the client reports
an ack that has the wrong control id.
For all commands: deno task hlo --help`;

async function demo(): Promise<number> {
  const settings = settingsOf();
  const message = parse(await Deno.readFile(new URL(`../${SAMPLE}`, import.meta.url)));
  await using service = new Service(await openRuntime(environmentOf(settings), { db: IN_MEMORY }));
  using trace = openTrace({}, traceOptionsOf(settings, {}), new Presenter());
  trace.follow(service.runtime.events, "server");
  const address = addressOf(await service.listen({ port: 0 }));
  print(`Sending a fictional lab result to a listener on ${address}.\nThis is what the listener's trace shows:\n`);
  const sender = new DirectSender(environmentOf(settings), requireLink(settings, address));
  const closed = new Promise((resolve) =>
    service.runtime.events.on(({ event }) => event === "closed" && resolve(true))
  );
  const delivery = await sender.send(message);
  await sender.close();
  if (delivery?.result === "accepted") await closed;
  await service.close();
  return EXIT_FOR[statusOf(delivery!)];
}

try {
  Deno.exitCode = await demo();
  print(NEXT);
} catch (error) {
  report("error", `cannot run the demo: ${reasonOf(error)}`);
  Deno.exitCode = EXIT.usage;
}
flush();
