// What the tracing commands share: their flags, printing and recording the steps, and stopping.
import { MOST_PORT } from "../../core/net/transport.ts";
import { Option } from "@commander-js/extra-typings";
import type { Events } from "../../core/engine/runtime/events.ts";
import { type Fault, faultUsage, parseFault } from "../../core/engine/runtime/faults.ts";
import { jsonOf } from "../../trace/render/json.ts";
import { Presenter } from "../../trace/privacy/presenter.ts";
import type { ShownStep } from "../../trace/render/shown.ts";
import { LiveTrace } from "../../trace/sources/live_trace.ts";
import { Recorder } from "../../trace/sources/recorder.ts";
import type { SteeringContext } from "../../trace/steering/hooks.ts";
import { Stepper } from "../../trace/steering/stepper.ts";
import type { Side, TraceOptions } from "../../trace/steps.ts";
import { type Renderer, TerminalRenderer } from "../../trace/render/terminal.ts";
import type { RenderOptions } from "../../trace/render/wire_text.ts";
import type { TraceSource } from "../../trace/web/console/trace_source.ts";
import { openTracePage, type UiFlags } from "./console.ts";
import { sayTrouble } from "./log.ts";
import { type AnyCommand, repeated, wholeNumber, withOptions } from "../flags/options.ts";
import { recordOption, redactKeyOf } from "../flags/shared_options.ts";
import { messageIdOption, type SpecFlags, specOf, specOption } from "../flags/file_command.ts";
import { EXIT, paint, print, printJson, report, whenPipeCloses } from "./output.ts";
import { interrupted } from "../input/signals.ts";
import { Terminal } from "../input/keyboard.ts";

export type ViewFlags = { json?: true; mask?: true; redact?: true; key?: string; record?: string } & UiFlags;
export type StepFlags = ViewFlags & SpecFlags & { yes?: true; fault?: string[] };

const MIN_COLUMNS = 40;
/** The engine's events that do not show on the wire, and so are logged beside the trace. */
const LOGGED_EVENTS = [
  "listening",
  "dialing",
  "store-failed",
  "store-recovered",
  "error",
  "hold-lost",
  "queue-stuck",
  "frames-dropped",
  "notice",
];

export function withMaskFlag<C extends AnyCommand>(command: C): C {
  return withOptions(command, [
    new Option("--mask", "hide field values but keep the structure, as for a shared screen"),
  ]);
}

export function withViewFlags<C extends AnyCommand>(command: C): C {
  return withOptions(withMaskFlag(command), [
    recordOption("; --mask does not apply to it"),
    new Option("--ui", "also serve the trace as a web page on 127.0.0.1, and print its address"),
    new Option("--ui-port <n>", "like --ui, on this port instead of a free one").argParser(wholeNumber(0, MOST_PORT)),
  ]);
}

export function withStepFlags<C extends AnyCommand>(command: C, side: Side): C {
  const faults = "inject a fault into every message, into the Nth (drop@2), or into those that match (drop@PID-8=F); " +
    `may be repeated. The faults are ${faultUsage(side)}`;
  return withViewFlags(withOptions(command, [
    new Option("-y, --yes", "run without asking questions or pausing between steps"),
    new Option("--fault <fault>", faults).argParser(repeated),
    specOption(),
    messageIdOption(),
  ]));
}

export function renderOptions(): RenderOptions {
  const columns = Deno.stdout.isTerminal() ? Math.max(process.stdout.columns || 80, MIN_COLUMNS) : undefined;
  return { paint, columns };
}

/** The stage that hides what the flags ask to have hidden. */
export async function presenterOf({ mask, redact, key }: ViewFlags): Promise<Presenter> {
  if (redact) {
    const { loadRedaction } = await import("../../trace/privacy/redaction.ts");
    return new Presenter(await loadRedaction(redactKeyOf({ key })));
  }
  return new Presenter(mask && await (await import("../../trace/privacy/mask.ts")).Mask.load());
}

/** Prints each step, as JSON or for people. */
export function stepPrinter(
  flags: ViewFlags,
  renderer: Renderer = new TerminalRenderer(renderOptions()),
  terminal?: Terminal,
): (step: ShownStep, brief?: boolean) => void {
  if (flags.json) return (step) => printJson(jsonOf(step));
  return (step, brief) => {
    const lines = renderer.lines(step, brief);
    if (terminal) terminal.tell(lines);
    else for (const line of lines) print(line);
  };
}

/** Aborts on SIGINT or SIGTERM, and when nobody reads the output any more. */
export function stopController(): AbortController {
  const stopping = new AbortController();
  interrupted().then(() => stopping.abort());
  whenPipeCloses(() => stopping.abort());
  return stopping;
}

/** The recorder that --record asks for. If it cannot write, the command goes on, and fails at its end. */
export function recorderOf(path: string | undefined, rules: TraceOptions): Recorder | undefined {
  return path === undefined ? undefined : new Recorder(path, rules, (reason) => {
    report("error", `cannot write to ${path}: ${reason}`, "The trace goes on, but the recording ends here.");
    Deno.exitCode ||= EXIT.usage;
  });
}

/** A trace that prints and records. Disposal prints its summary, unless it never saw anything. */
export function openTrace(
  flags: ViewFlags,
  rules: TraceOptions,
  presenter: Presenter,
  { show = stepPrinter(flags), page }: { show?: (step: ShownStep) => void; page?: TraceSource } = {},
): LiveTrace & Disposable {
  const recorder = recorderOf(flags.record, rules);
  let begun = false;
  const trace = new LiveTrace(rules, {
    record: recorder?.record,
    show(step): void {
      const shown = presenter.step(step);
      page?.add(shown);
      if ((begun ||= step.event !== "summary")) show(shown);
    },
  });
  if (page) page.summarize = () => trace.summary();
  return Object.assign(trace, { [Symbol.dispose]: () => (trace.end(), recorder?.close()) });
}

/** A run of `client-trace` or `server-trace`. */
export class TraceRun {
  readonly stopping: AbortController = stopController();
  /** Absent with `--yes`, and where nobody could answer. */
  readonly terminal: Terminal | undefined;
  readonly #flags: StepFlags;
  readonly #side: Side;
  readonly #faults: Fault[];

  constructor(flags: StepFlags, side: Side, canAsk = true) {
    this.#flags = flags;
    this.#side = side;
    this.#faults = (flags.fault ?? []).map((text) => parseFault(text, side));
    this.terminal = canAsk && !flags.yes ? Terminal.open(this.stopping) : undefined;
  }

  /** Returns undefined if the user quits. */
  async askCount(question: string, preset: string): Promise<number | undefined> {
    if (!this.terminal) return Infinity;
    return await this.terminal.askFor(question, preset, (text) => text === preset ? Infinity : wholeNumber(1)(text));
  }

  /** Starts to watch the engine. */
  async begin(events: Events, rules: TraceOptions): Promise<SteeringContext & Disposable> {
    const flags = this.#flags;
    const presenter = await presenterOf(flags);
    const spec = await specOf(flags);
    const page = await openTracePage(
      flags,
      this.stopping.signal,
      { name: `hlo ${this.#side}-trace`, spec },
      this.terminal,
    );
    this.terminal?.listen();
    const rows = (): number => process.stdout.rows || Infinity;
    const look = { ...renderOptions(), spec, rows, asksOnArrival: this.#side === "server" };
    const stepper = new Stepper(this.terminal, presenter, look, this.stopping);
    const printStep = stepPrinter(flags, undefined, this.terminal);
    const trace = openTrace(flags, rules, presenter, {
      show: (step) => printStep(step, stepper.takesOver(step)),
      page,
    });
    trace.follow(events, this.#side);
    events.on((event) => LOGGED_EVENTS.includes(event.event) && sayTrouble(event));
    return {
      trace,
      stepper,
      faults: this.#faults,
      stopping: this.stopping.signal,
      [Symbol.dispose]: trace[Symbol.dispose],
    };
  }
}
