// Explains a failure of `send`, `resend` or `listen` with the trace's finding for it: in two lines, with no patient data.
import { logLineOf } from "../../core/engine/admin/log_lines.ts";
import type { Delivery } from "../../core/engine/rules/delivery.ts";
import type { Events } from "../../core/engine/runtime/events.ts";
import type { Link } from "../../core/engine/config/links.ts";
import type { Environment } from "../../core/engine/runtime/runtime.ts";
import type { Finding } from "../../trace/findings/findings.ts";
import { listenerFindings } from "../../trace/findings/listener_findings.ts";
import { SendFailures } from "../../trace/findings/send_failures.ts";
import { traceOptionsOf } from "../../trace/steps.ts";
import { sayTrouble } from "./log.ts";
import { report, say } from "./output.ts";

/** The failures whose evidence names a cure, each with the finding whose fix would say it again. */
const SAME_CURE: Record<string, string> = { "mllp-release-2": "mllp-release-2", "unstamped-batch": "refused" };

/** Gives each cause and its fix once. */
function advisor(): (finding: Finding) => string | undefined {
  const given = new Set<string>();
  return ({ cause, fix }) => given.has(cause + fix) ? undefined : (given.add(cause + fix), `${cause} ${fix}`);
}

/** Says where a listener listens, and what goes wrong there and why. */
export function explainListener(events: Events): void {
  const advice = advisor();
  const warn = (finding: Finding): void => {
    const { evidence, code } = finding;
    const clause = evidence.slice(0, -1).replace(/^[A-Z](?=[a-z ])/, (letter) => letter.toLowerCase());
    report("warning", `${clause} [${code}]`, advice(finding));
  };
  const explained = listenerFindings(warn, (event) => logLineOf(event)!.text);
  events.onNotable((event) => explained(event) || sayTrouble(event));
}

/** Says why sends on a link fail. */
export class Explainer {
  readonly #failures: SendFailures;
  readonly #advice = advisor();
  readonly #isHttp: boolean;

  constructor({ events, settings }: Pick<Environment, "events" | "settings">, link: Link) {
    this.#failures = new SendFailures(events, traceOptionsOf(settings, link));
    this.#isHttp = link.url !== undefined;
  }

  /** To be asked once for each delivery. */
  findingFor(delivery: Delivery): Finding | undefined {
    const finding = this.#failures.explain(delivery);
    // Findings know connections and acks. Any other failure of HTTP names its own cause.
    return !this.#isHttp || delivery.code !== undefined || delivery.errorCode === "link-down" ? finding : undefined;
  }

  /** `action` is what failed, as in "send admit.hl7". `trace` is the command that would show more. */
  tell(
    action: string,
    { result, error, errorCode, evidence }: Delivery,
    finding: Finding | undefined,
    trace?: string,
  ): void {
    const advice = finding && this.#advice(finding);
    const explanation = finding && `[${finding.code}]${advice ? ` ${advice}` : ""}`;
    // The verdict has already told of any answer.
    if (result !== "no-answer" && result !== "unsent") return advice ? say(`  ${explanation}`) : undefined;
    const more = trace && result === "no-answer" && `See the exchange with: ${trace}`;
    const isRepeated = advice !== undefined && finding!.code === SAME_CURE[errorCode!];
    report(
      "error",
      `cannot ${action}: ${error}`,
      [!isRepeated && evidence && `${evidence}.`, explanation, more].filter(Boolean).join(" "),
    );
  }

  [Symbol.dispose](): void {
    this.#failures.close();
  }
}
