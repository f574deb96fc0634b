// The handlers of a simulated process. Each tells the model of its call, and then behaves as its message demands.
import type { Handler } from "../../mod.ts";
import { namesIn } from "./model.ts";
import { addressOfLink, HANDLER_SECONDS, LINKS } from "./sites.ts";
import type { Process } from "./timeline.ts";
import type { World } from "./world.ts";

function handlerOf(link: string, process: Process, { model, random }: World): Handler {
  return async (message, context) => {
    const [name] = namesIn(`${message}`);
    const { item, call } = model.called(process.name, addressOfLink(link)!, name, context);
    const trouble = item?.trouble && item.calls.length <= item.trouble.times ? item.trouble.kind : undefined;
    if (trouble) model.tell(`the handler of ${name} ${trouble}`, [name]);
    if (trouble === "crashes") {
      // One that always crashes ends as an error, and may then be sent again like any other.
      if (item!.trouble!.times > 1) call.result = "failed";
      process.kill();
    }
    await process.sleep(trouble === "is slow" ? random.between(300, 3000) : random.between(0, 20));
    if (trouble === "times out") await process.sleep(HANDLER_SECONDS * 1000 + 500);
    call.result = trouble === "throws" || trouble === "refuses" ? "failed" : "done";
    call.threw = trouble === "throws";
    if (call.threw) throw new Error("the database is down");
    if (trouble === "refuses") context.reply({ code: "AR", text: "the database is down" });
    if (call.result === "done" && item?.relayTo && !context.signal.aborted) {
      await context.send(message, { to: item.relayTo });
    }
  };
}

export function handlersOf(process: Process, world: World): Record<string, Handler> {
  const own = Object.entries(LINKS).filter(([, { host }]) => host === process.host);
  return {
    ...Object.fromEntries(own.map(([link]) => [link, handlerOf(link, process, world)])),
    calledBack: () => process.sleep(world.random.between(0, 20)),
  };
}
