// `hlo ping`: checks that links answer a test message.
import { HloError } from "../../core/base/errors.ts";
import { shellWord } from "../../core/base/shell_word.ts";
import { visible } from "../../core/base/visible.ts";
import { ping } from "../../core/engine/outbound/ping.ts";
import { loadEnvironment } from "../engine/open_engine.ts";
import { type AnyCommand, command } from "../flags/options.ts";
import { sayTrouble } from "../output/log.ts";
import { EXIT, paint, print, printJson, report } from "../output/output.ts";
import { type ClientFlags, linkOf, withAcceptFlags, withClientFlags } from "../flags/peer_flags.ts";
import { toOption } from "../flags/shared_options.ts";

/** `hlo ping`. */
export function define(): AnyCommand {
  const pinging = command("ping", ["hlo ping 127.0.0.1:2575", "hlo ping LAB PHARMACY --timeout 5"])
    .description(
      "Check that a receiver answers, by sending it the test message of VistA's HLO (ZZZ^ZZZ, addressed to " +
        "HLO PING SERVER). Any acknowledgment, even a rejection, shows that the link works. Nothing is " +
        "stored. A folder link is only checked for whether it can be written.",
    )
    .argument("[links...]", "links in the configuration, HOST:PORT addresses or URLs")
    .addOption(toOption("the same as an argument").hideHelp());
  return withAcceptFlags(withClientFlags(pinging)).action(async (names, options) => {
    if (options.to !== undefined) names.push(options.to);
    if (names.length === 0 && (options as ClientFlags).accept === undefined) {
      throw new HloError("ping needs a link or HOST:PORT", { hint: "For example: hlo ping 127.0.0.1:2575" });
    }
    const environment = await loadEnvironment(options);
    environment.events.onNotable((event) => event.event === "listening" && sayTrouble(event));
    const links = (names.length > 0 ? names : [undefined])
      .map((name) => linkOf(environment.settings, name, options as ClientFlags));
    for (const link of links) {
      const { works, code, text, latencyMs, error, evidence } = await ping(environment, link);
      if (options.json) printJson({ link: link.name, works, code, text: text || undefined, latencyMs, error });
      else if (works && code === undefined) {
        print(`${link.name} ${paint("green", "works")}: ${visible(error ?? text!)}`);
      } else if (works) {
        const answer = `${code} in ${latencyMs!.toFixed(1)} ms${text ? ` (${text})` : ""}`;
        print(`${link.name} ${paint("green", "works")}: it answered ${visible(answer)}`);
      }
      if (works) continue;
      const isDialled = names.length > 0 && link.folder === undefined && link.url === undefined;
      const trace = `For the likely cause, trace a test message: hlo client-trace FILE --to ${shellWord(link.name)}`;
      report("error", `cannot ping ${link.name}: ${error}`, evidence ?? (isDialled ? trace : undefined));
      Deno.exitCode = EXIT.noAnswer;
    }
  });
}
