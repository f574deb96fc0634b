// Gives a running engine the configuration that its file now holds. All that can fail is tried first, and the change is
// then made in one step: a message in hand ends under the old configuration, and the next begins under the new.
import { onAbort, sleep, within } from "../../base/clock.ts";
import { HloError, reasonOf } from "../../base/errors.ts";
import type { ReloadOutcome } from "../../store/nodes.ts";
import { checkSettings } from "../admin/check/check.ts";
import { Feeds } from "../admin/reload/feeds.ts";
import { removedLinks, type Setup, strandedBy } from "../admin/reload/stranded.ts";
import { loadSettings } from "../config/load_settings.ts";
import { ConfigError, type Mistake, refuseMistakes } from "../config/mistakes.ts";
import { SECOND_MS } from "../config/settings.ts";
import { reconfigure, type Runtime } from "../runtime/runtime.ts";
import type { Dispatcher } from "./dispatcher.ts";

/** Within this time a queue that flows is empty again, and the system has freed a port that was closed. */
const GRACE_MS = 1000;
const POLL_MS = 50;
/** An answer is written to the store with every beat. */
const MOST_ERRORS = 10;
const MOST_CHARS = 1000;

/** The parts of a running engine that a reload works on. */
export interface Running {
  runtime: Runtime;
  dispatcher: Dispatcher;
  feeds: Feeds;
  stopping: AbortSignal;
}

interface Prepared extends Setup {
  feeds: Feeds;
  renewListeners(): void;
}

/** Reads and tries everything, and changes nothing. */
async function prepare({ runtime, feeds: former }: Running): Promise<Prepared> {
  const { source, timeouts } = runtime.settings;
  if (!source) throw new HloError("it was started without a configuration file", { hint: "Restart it." });
  // Compiling a handler keeps the event loop.
  await runtime.heartbeat.readyForLongWork();
  const settings = await loadSettings(source.file);
  const handlers = runtime.handlers.renewed(settings);
  const { mistakes } = await checkSettings(settings, runtime.clock, handlers);
  if (settings.timeouts.store !== timeouts.store) {
    mistakes.push({ path: ["timeouts", "store"], text: "changes only with a restart" });
  }
  const feeds = new Feeds(runtime, settings, former);
  refuseMistakes(settings.source, [...mistakes, ...await feeds.tryNewPorts(former)]);
  return { settings, handlers, feeds, listeners: feeds.listeners, renewListeners: await feeds.renewal() };
}

/** Tries until nothing is wrong, for a moment, and gives what is wrong then. */
async function withGrace<T>({ realTime }: Runtime, attempt: () => Promise<T[]>): Promise<T[]> {
  for (const deadline = realTime.elapsed() + GRACE_MS;; await sleep(realTime, POLL_MS)) {
    const wrong = await attempt();
    if (wrong.length === 0 || realTime.elapsed() >= deadline) return wrong;
  }
}

async function refuseStranding({ runtime }: Running, present: Setup, next: Setup): Promise<void> {
  const errors = await withGrace(runtime, () => strandedBy(runtime, present, next));
  if (errors.length > 0) throw new AggregateError(errors);
}

/** Resolves when the changed links that accept have let go of their ports. It throws only before it changes anything. */
async function changeOver(running: Running, present: Setup, next: Prepared): Promise<void> {
  const { runtime, dispatcher, feeds: former } = running;
  const patienceMs = runtime.settings.timeouts.shutdown * SECOND_MS;
  let retiring: Promise<void>[];
  {
    using filing = dispatcher.pauseFiling();
    // A handler that is still running could queue a message for a link that is about to go.
    // So could a frame whose commit is under way.
    const ended = (): Promise<unknown> => Promise.all([filing.ended(), ...former.servers.map((it) => it.taken())]);
    if (removedLinks(present, next).length > 0 && !await within(runtime.realTime, patienceMs, ended())) {
      throw new HloError("cannot remove a link while a slow handler is running", { hint: "Try again." });
    }
    await refuseStranding(running, present, next);

    reconfigure(runtime, next);
    next.renewListeners();
    running.feeds = next.feeds;
    dispatcher.reconfigure();
    retiring = former.releaseLinks(next.feeds).flatMap((name) => {
      const retired = dispatcher.retireLink(name);
      return present.settings.links.get(name)!.accept === undefined ? [] : [retired];
    });
    // A frame that came just before may join a queue that has its old handler's name. The dispatcher must find it there.
    await within(runtime.realTime, GRACE_MS, Promise.all(next.feeds.servers.map((server) => server.taken())));
    dispatcher.listeners = next.listeners;
  }
  await Promise.all([...retiring, resumeIncoming(runtime)]);
}

/** An incoming queue rests only for a handler that could not be loaded. If the store fails, the rest runs out. */
async function resumeIncoming({ store: { queues } }: Runtime): Promise<void> {
  const resting = (await queues.list().catch(() => [])).filter((it) => it.kind === "in" && it.pausedUntil && !it.held);
  await Promise.allSettled(resting.map((queue) => queues.resume(queue)));
}

function errorsOf(thrown: unknown): ReloadOutcome["errors"] {
  const all = thrown instanceof ConfigError ? thrown.all : thrown instanceof AggregateError ? thrown.errors : [thrown];
  return all.slice(0, MOST_ERRORS).map((error) => ({
    text: reasonOf(error).slice(0, MOST_CHARS),
    hint: error instanceof HloError ? error.hint?.slice(0, MOST_CHARS) : undefined,
  }));
}

/** It never throws. Once the engine has changed, `running.feeds` are those of the new configuration. */
export async function reload(running: Running): Promise<ReloadOutcome> {
  const { runtime, dispatcher, feeds: former, stopping } = running;
  const present = { settings: runtime.settings, handlers: runtime.handlers, listeners: former.listeners };
  const stopped = Promise.withResolvers<never>();
  const forget = onAbort(stopping, () => stopped.reject(new HloError("it is stopping")));
  let errors: ReloadOutcome["errors"] = [];
  try {
    const next = await Promise.race([prepare(running), stopped.promise]);
    await refuseStranding(running, present, next);
    // Only now are connections closed. A message that comes meanwhile is found by the second look.
    await former.closeListeners(next.feeds);
    await changeOver(running, present, next);
  } catch (error) {
    errors = errorsOf(error);
  } finally {
    forget();
  }
  const unopened = await withGrace(runtime, async () => {
    const failures: Mistake[] = [];
    if (!stopping.aborted) await running.feeds.open((mistake) => failures.push(mistake));
    return failures;
  });
  dispatcher.listeners = running.feeds.listeners;
  if (unopened.length > 0) errors.push(...errorsOf(new ConfigError(runtime.settings.source, unopened)));
  return { changed: running.feeds !== former, errors };
}
