import type { Config } from "../../../mod.ts";
import { eventually } from "../../support/clock.ts";
import { testEngine } from "../../support/engine.ts";
import { freePort } from "../../support/wire.ts";

/** Links that nothing listens on, so that copies stay on their queues. */
export const IDLE = { A: { host: "127.0.0.1", port: freePort() }, B: { host: "127.0.0.1", port: freePort() } };

/** A running engine with a listener IN and a connection to it. The links A and B are shut down unless they are given. */
export async function routing(
  routes: Config["routes"],
  { listener = {}, links = {}, handlers = {}, db, ...rest }: Record<string, object | string> = {},
) {
  const config = {
    listeners: [{ name: "IN", port: 0, ...listener as object }],
    links: { ...IDLE, ...links as object },
    routes,
    ...rest,
  };
  const it = await testEngine({ config, db: db as string, handlers: handlers as never });
  for (const name of ["A", "B"]) if (!Object.hasOwn(links as object, name)) await it.engine.links.shutDown(name);
  const [{ port }] = await it.engine.start();
  return {
    ...it,
    port,
    wire: await it.dial(port),
    /** Each outgoing message, as "ROUTE LINK CONTROL-ID". */
    copies: async () =>
      (await it.records({ direction: "out" })).filter(({ route }) => route).map((r) =>
        `${r.route} ${r.link} ${r.controlId}`
      ),
    text: async (id: number) => String(await it.engine.message(id)),
    settled: (id: number) =>
      eventually(async () => {
        const record = await it.engine.record(id);
        return record?.status !== "pending" && record;
      }),
  };
}
