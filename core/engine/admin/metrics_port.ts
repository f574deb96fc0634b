// The HTTP port on which `run --metrics` serves Prometheus metrics.
import { HloError, reasonOf } from "../../base/errors.ts";
import { Metrics } from "./metrics.ts";
import type { Runtime } from "../runtime/runtime.ts";
import { addressOf, type Endpoint } from "../../net/transport.ts";

/** Serves `/metrics` until the process ends. */
export function serveMetrics(runtime: Runtime, { host, port }: Endpoint, onServing: (url: string) => void): void {
  const metrics = new Metrics(runtime);
  const onListen = ({ port }: Deno.NetAddr): void => onServing(`http://${addressOf({ host, port })}/metrics`);
  try {
    Deno.serve({ hostname: host, port, onListen }, async ({ url }) => {
      if (URL.parse(url)?.pathname !== "/metrics") return new Response("See /metrics\n", { status: 404 });
      return new Response(await metrics.text(), {
        headers: { "content-type": "text/plain; version=0.0.4; charset=utf-8" },
      });
    });
  } catch (cause) {
    throw new HloError(`cannot serve metrics on ${addressOf({ host, port })}: ${reasonOf(cause)}`, { cause });
  }
}
