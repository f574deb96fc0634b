// What people type who know other tools, and what hlo calls it. A guess stays an error: these only choose its hint.
import type { AnyCommand } from "../flags/options.ts";
import { pathOf } from "./layout.ts";

/** Stand for an argument by its shape, and for any argument at all. */
const CONDITION = "PATH=VALUE";
const PATH = "PID-5.1";
const FILE = "a.file";
const ANY = "*";

/** A flag, and other names for it. In a command that has several of these flags, the earliest row wins. */
export const OTHER_NAMES: Record<string, string> = {
  "--remove": "--delete --del --drop --rm --strip --unset --exclude -d",
  "--output": "-o --out --outfile --output-file --save --write",
  "--out": "-o -d --file --output --dir --directory --folder --save --output-dir --out-dir",
  "--port": "-p -l --listen",
  "--to": "-p --host --hostname --port --url --address --server --target --dest --destination --remote --format",
  "--host": "--bind --address --interface --ip",
  "--config": "--conf --configuration",
  "--db": "--database --store",
  "--yes": "-f --force --no-confirm",
  "--follow": "-f --tail --watch --live",
  "--watch": "-w -f --follow --live --dir --folder",
  "--since": "--after --from --start",
  "--until": "--older-than --end",
  "--limit": "--max --head --first",
  "--nth": "--first --head --index --limit -m --max-count",
  "--count": "--once --limit --max --number --repeat",
  "--where": "--filter --grep --match --search --query",
  "--link": "--channel --destination --peer --host -u",
  "--control-id": "--msh10 --message-id",
  "--retries": "--retry",
  "--timeout": "-t -m --max-time --connect-timeout --wait",
  "--rate": "--delay --interval --sleep --throttle",
  "--keep-going": "--continue --continue-on-error --ignore-errors",
  "--reply": "--show-ack --print-ack --response",
  "--tls": "--ssl --secure",
  "--tls-ca": "--cacert --ca --ca-file",
  "--tls-cert": "--cert",
  "--tls-key": "--key",
  "--to-charset": "--encoding",
  "--charset": "--encoding",
  "--eol": "--crlf --lf --cr --newline --line-ending",
  "--spec": "--profile --schema --rules",
  "--hl7-version": "--version -v",
  "--invert": "--not --invert-match --exclude",
  "--any": "--or",
  "--zone": "--timezone --tz",
  "--cut": "--truncate",
  "--frame": "--mllp",
  "--ignore": "--exclude --skip",
  "--connections": "--parallel --concurrency --threads",
  "--pace": "--speed",
  "--key": "--seed --salt",
  "--with-file": "-n --line-number --with-filename",
  "--csv": "--header --headers --format --tsv",
  "--exact": "-r --raw --raw-output",
  "--quiet": "-q -s --silent",
  "--summary": "-q --brief --stat",
  "--log-level": "-v --verbose --debug -q --quiet",
  "--json": "-j --format",
};

/** Flags for what hlo takes as arguments. */
const ARGUMENT_NAMES = "-f -i --file --files --input --stdin --id --name".split(" ");

const RETENTION_HINT =
  "The configuration says what is old, as in retention: { successDays: 30, errorDays: 30 }. See: hlo purge --help";

const SELECTING = "messages,resend,reprocess,queue remove";

/**
 * The commands (or `hlo` itself), what was typed after one, and the hint. `HLO` in a hint stands for the command.
 * The earliest row wins, and any row wins over `OTHER_NAMES`.
 */
export const GUESSES: [commands: string, typed: string, hint: string][] = [
  ["hlo", "split", "For a file for each message: hlo convert FILE --out FOLDER. By segment: hlo set --split OBR FILE"],
  [
    "hlo",
    `${PATH} lookup explain dictionary table tables codes`,
    "For the names of fields and codes: hlo show FILE. For the codes that a field allows, give it a wrong one: " +
    "hlo set PV1-2=ZZ FILE | hlo validate",
  ],
  ["hlo", "retention expire", RETENTION_HINT],
  [
    "hlo",
    "tls ssl cert certificate",
    "To send: hlo send FILE --to HOST:PORT --tls-ca FILE. To receive: hlo listen --tls-cert FILE",
  ],
  ["hlo", "merge join concat batch", "To join files: hlo convert FILE FILE. Add --wrap for a batch."],
  [
    "hlo",
    `cat less view parse print read open dump inspect pretty describe ${FILE}`,
    "To read messages: hlo show FILE",
  ],
  ["hlo", "grep search find select query", "In files: hlo filter PID-8=F FILE. Stored: hlo messages --where PID-8=F"],
  ["hlo", "count wc summary", "In files: hlo filter --count MSH-9~. FILE. Stored: hlo stats"],
  ["hlo", "head first", "For the first messages of a file: hlo convert --nth 1-10 FILE"],
  ["hlo", "cut field fields csv", "To print values: hlo get --csv PID-5.1 FILE"],
  ["hlo", "edit sed replace modify update transform map", "To change values: hlo set PID-8=F FILE"],
  ["hlo", "delete remove rm", "Segments: hlo set --remove NTE FILE. Queued: hlo queue remove ID. Stored: hlo purge"],
  ["hlo", "json xml to-json fmt format fix repair", "To repair a file, or change its form: hlo convert --to json FILE"],
  ["hlo", "anonymize anonymise deidentify de-identify deid scrub mask", "To replace patient data: hlo redact FILE"],
  [
    "hlo",
    "generate gen fake sample example new create",
    'A message: hlo fixture "ADT^A01". An interface: hlo init --yaml',
  ],
  ["hlo", "lint verify", "Messages: hlo validate FILE. The configuration: hlo check"],
  ["hlo", "compare cmp", "To compare two files: hlo diff FILE FILE"],
  ["hlo", "post push client connect", "To send messages: hlo send FILE --to HOST:PORT"],
  ["hlo", "serve server receive recv", "To receive messages: hlo listen --port 2575. By a configuration: hlo run"],
  [
    "hlo",
    "mock stub simulate ack nack",
    "To play a receiver: hlo listen --port 2575. For its answers: hlo help replies",
  ],
  ["hlo", "trace debug", "To send: hlo client-trace FILE --to HOST:PORT. To receive: hlo server-trace --port 2575"],
  [
    "hlo",
    "capture record sniff pcap relay",
    "Live: hlo proxy --port 2576 --to HOST:PORT. From a capture: hlo replay FILE",
  ],
  ["hlo", "bench benchmark load", "For a load test: hlo send FILE --to HOST:PORT --rate 200"],
  ["hlo", "start up daemon enable", "To start the engine: hlo run"],
  [
    "hlo",
    "restart deploy redeploy apply",
    "To apply a changed configuration: hlo reload. To start the engine: hlo run",
  ],
  ["hlo", "down kill shutdown undeploy pause", "Engines: hlo stop. One link: hlo link shutdown LINK"],
  ["hlo", "ps top health info channels is-active", "For the engines, listeners and links: hlo status"],
  ["hlo", "config configure channel route routes forward", "To start one: hlo init --yaml. Its form: hlo help routes"],
  ["hlo", "tail log logs follow", "To follow the stored messages: hlo messages --since 10m --follow"],
  ["hlo", "watch", "A drop folder: hlo send --watch FOLDER --to HOST:PORT. The engine: hlo status --watch"],
  ["hlo", "man docs", "For all about a command: hlo send --help"],
  ["hlo", "spec specs profile", "For a site's own rules: hlo help specs"],
  ["hlo", "ls list history", "To list the stored messages: hlo messages"],
  ["hlo", "errors failed failures", "To list the failures: hlo messages --status error"],
  ["hlo", "export", "To export stored messages: hlo messages --hl7 --output FILE"],
  ["hlo", "retry requeue", "Outgoing messages: hlo resend ID. Incoming ones: hlo reprocess ID"],
  ["hlo", "queues", "To see what waits: hlo queue-count"],
  ["hlo", "prune clean cleanup gc", "To delete old messages: hlo purge"],
  ["hlo", "restore", "A backup is itself a store. To run on it: hlo run --db FILE"],
  ["hlo", "dashboard web gui console admin", "For the web page: hlo ui"],
  ["hlo", "version -v", "For the version: hlo --version"],
  ["hlo", "--db --config --json", "Put the flag after the command: hlo messages --db FILE"],
  ["set,convert,redact", "-i --in-place --inplace -w", "To replace the file: HLO FILE --output FILE"],
  ["set", "--replace --add --insert --value --field --set", "An assignment needs no flag: hlo set PID-8=F FILE"],
  ["get", "-f -p --field --fields --path", "The paths come first, with no flag: hlo get PID-5.1 FILE"],
  ["get,show", "--where --filter --type", "Pick the messages first: hlo filter PID-8=F FILE | hlo get PID-5.1"],
  ["get", "-u --unique --uniq --distinct --count", "To count each value: hlo survey --values PID-8 FILE"],
  ["get", "-a --all", 'For every segment or repetition, use [*]: hlo get "OBX[*]-5" FILE'],
  ["get,filter", "--since --until", 'Compare a time in the message: hlo filter "MSH-7>=2026-01-31" FILE'],
  ["filter", "-i --ignore-case", 'Start a regular expression with (?i): hlo filter "PID-5~(?i)doe" FILE'],
  ["filter", "-e -E --where --type --regex --field", 'A condition needs no flag: hlo filter "MSH-9=ADT^A08" FILE'],
  ["filter,validate,survey", "-r -R --recursive", "Name the folder, with no flag. All files below it are read."],
  ["show", "--pretty --tree --names -v --verbose", "Fields are named without a flag: hlo show FILE"],
  ["show", "--segment --field", 'For one segment or field: hlo get "OBX[*]" FILE'],
  ["messages", "--id", "For one message: hlo show ID"],
  ["show,resend", "--last --latest", "Find the id: hlo messages --since 10m. Then: HLO ID"],
  ["convert", "--xml --to-xml --to-json", "Name the format, which is hl7, json or xml: hlo convert --to xml FILE"],
  ["fixture", "-t --type --event --template", 'The type needs no flag: hlo fixture "ADT^A01"'],
  ["fixture", "-l --list --types", "For the built-in types: hlo help templates"],
  ["send,client-trace", "-f --file --loose -d --data", "Name the file with no flag: HLO FILE --to HOST:PORT"],
  ["send,ping", "-v --verbose --debug --trace", "To see each step: hlo client-trace FILE --to HOST:PORT"],
  [
    "send,client-trace,ping",
    "-k --insecure --no-verify",
    "Certificates are always checked. Trust one with --tls-ca FILE.",
  ],
  [
    "send,client-trace",
    "-H --header -u --user",
    "Give a link headers, or username and password, in the configuration.",
  ],
  ["send", "-n --count --repeat --loop", 'Make as many as you need: hlo fixture "ADT^A01" -n 100 | hlo send --to LINK'],
  ["send", "--set", "Edit first: hlo set MSH-11=T FILE | hlo send --to HOST:PORT"],
  ["send", "--dry-run", "To check a file: hlo validate FILE. To try the receiver: hlo ping HOST:PORT"],
  ["send,listen,server-trace", "--no-ack --no-wait", "For a peer that uses no acks, add --ack-mode none."],
  ["send,listen", "--mllp --auto-ack --wait-ack", "MLLP, with an ack for each message, needs no flag."],
  ["ping", "-p --host --port", "Give the address as one word: hlo ping HOST:PORT"],
  [
    "listen,server-trace",
    "--ack --nack --nak --ack-code --reject --respond --response --reply",
    "Acks are automatic. For another code: hlo server-trace --port 2575 --yes --fault ack=AE. " +
    "By rules, with --replies FILE: hlo help replies",
  ],
  ["listen,server-trace", "--delay --slow", "To delay each ack: hlo server-trace --port 2575 --yes --fault delay=5"],
  ["listen", "--forward --to", "To relay: hlo proxy --port 2576 --to HOST:PORT. To store and route: hlo help routes"],
  ["listen", "-v --verbose --debug --record", "To see or record each step: hlo server-trace --port 2575"],
  [
    "listen,server-trace",
    "--no-store",
    "A listener stores each message before its ack. For a scratch store, add --db FILE.",
  ],
  ["listen,server-trace", ANY, "The port needs its flag: HLO --port 2575"],
  ["proxy", ANY, "Each end needs its flag: hlo proxy --port 2576 --to HOST:PORT"],
  ["messages", CONDITION, "A condition needs its flag: hlo messages --where PATH=VALUE"],
  ["messages,stats", FILE, "That reads the store. For a file: hlo show FILE. To count what it has: hlo survey FILE"],
  ["messages", "list ls search find", "It lists without a further word: hlo messages --since 1h"],
  ["messages", ANY, "For one message: hlo show ID. To search: hlo messages --where PATH=VALUE"],
  ["messages", "--count -c", "To count messages: hlo stats"],
  ["messages", "--last --latest", "The list is oldest first, so give a time: hlo messages --since 10m"],
  ["messages", "--raw --export", "For the messages themselves: hlo messages --hl7"],
  [SELECTING, "--failed --errors", "For the failures: HLO --status error"],
  [SELECTING, "--patient --mrn", "For one patient: HLO --where PID-3.1=VALUE"],
  [`${SELECTING},stats`, "--today --yesterday --date", "For one day: HLO --on today"],
  ["resend,reprocess,queue remove", "-a --all", "Say which, by ids or by filters: HLO --status error --since 1d"],
  [
    "purge",
    "--older-than --days --before --until --all",
    RETENTION_HINT,
  ],
  ["run", "-d --daemon --detach --background", "It stays in the foreground. Let systemd or the like start: hlo run"],
  ["run", "--watch --reload", "After a change to the configuration: hlo reload"],
  ["run", "--dry-run --check --test", "To try the configuration: hlo check"],
  ["run", "-p --port", "Ports come from the configuration. Without one: hlo listen --port 2575"],
  ["run,reload", `-c -f ${ANY}`, "A configuration is named by its flag: hlo run --config FILE"],
  ["status,queue-count", ANY, "For one link's queues: hlo queue-count --link LINK"],
  ["stop", ANY, "One link: hlo link shutdown LINK. One queue: hlo queue stop NAME. One engine: hlo stop --pid 4711"],
  ["ui", "--open", "It prints an address, which you open in a browser: hlo ui"],
  ["queue", "pause hold disable", "To pause a queue: hlo queue stop NAME"],
  ["queue", "resume enable retry", "To resume a queue: hlo queue start NAME"],
  ["queue", "clear flush empty purge", "To empty a queue: hlo queue delete NAME"],
  ["queue", "rm skip drop cancel", "To take a message off its queue: hlo queue remove ID"],
  ["queue", "ls status show count", "To see what waits: hlo queue list"],
  ["link list", "down pause disable", "To shut a link down: hlo link shutdown LINK"],
  ["link list", "up resume enable restart", "To start a link: hlo link start LINK"],
  ["link list", "add create remove delete", "Links are written in the configuration: hlo help routes"],
  ["link list", "test check ping", "To test a link: hlo ping LINK"],
];

function shapeOf(word: string): string {
  if (/[=~<>]/.test(word)) return CONDITION;
  return /^[A-Z][A-Z\d]{2}-\d[\d.]*$/.test(word) ? PATH : /[./\\]/.test(word) ? FILE : ANY;
}

/** The right form of a flag or a word that the command does not know, if it is a likely guess. */
export function rightForm(command: AnyCommand, word: string): string | undefined {
  const path = pathOf(command);
  const shapes = word.startsWith("-") ? [] : [shapeOf(word), ANY];
  const guess = GUESSES.find(([commands, typed]) =>
    commands.split(",").includes(path.replace("hlo ", "")) &&
    typed.split(" ").some((it) => it === word || shapes.includes(it))
  );
  if (guess) return guess[2].replace("HLO", path);
  const flags = [word, ...Object.keys(OTHER_NAMES).filter((flag) => OTHER_NAMES[flag].split(" ").includes(word))];
  const [meant] = flags.flatMap((flag) => command.options.filter(({ long, hidden }) => long === flag && !hidden));
  if (meant) return `Use ${meant.flags.replace(/^-\w, /, "")}: ${command.createHelp().optionDescription(meant)}`;
  if (ARGUMENT_NAMES.includes(word) && command.registeredArguments.length > 0) {
    return `That needs no flag: ${path} ${command.usage()}`;
  }
  if (command.commands.some((child) => child.name() === word)) return `See: ${path} ${word} -h`;
}
