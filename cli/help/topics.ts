// The pages of `hlo help TOPIC`: the syntax and the file forms that no list of flags can teach.
import { FIXTURE_TYPES, OTHER_FIXTURE_TYPES } from "../../core/tools/fixture/built_ins.ts";

interface Topic {
  summary: string;
  /** The commands whose `--help` ends with it, and whose `-h` names it. */
  commands: string[];
  text: string;
}

export const TOPICS: Record<string, Topic> = {
  paths: {
    summary: "How to name a value in a message",
    commands: ["get", "filter", "set"],
    text: `Paths: SEG[occurrence]-field[repetition].component.subcomponent
  PID-5                a whole field; every number counts from 1
  PID-5.1              its first component
  PID-3[2].4.1         a subcomponent, in the field's second repetition
  OBX[2]-5             a field of the second OBX; without [ ], of the first
  OBX[*]-5             of every OBX
  PID-3[*].1           of every repetition
  OBX[3.1=2951-2]-5    of each OBX whose OBX-3.1 is 2951-2
  PID-3[5=MR].1        of each repetition whose component 5 is MR
  OBX[2]               a whole segment

Put double quotes around an argument that has a space, or any of ^ & | < > ( )
{ } [ ] * ; or a comma. To see the path and name of each value, use hlo show.`,
  },
  conditions: {
    summary: "How to pick messages by their content",
    commands: ["filter", "messages"],
    text: `Conditions, for filter, --where, --expect, and when: or expect: in a YAML file:
  PID-8=F                  equal; MSH-9=ADT^A08 also matches ADT^A08^ADT_A01
  PV1-2!=I                 not equal
  PV1-19=                  empty or absent; PV1-19!= is any value
  PID-3[*].1=100001        in any repetition; without [*], only in the first
  OBX[*]-8~^(HH|LL)$       matches a regular expression; !~ does not match
  PID-5~(?i)doe            the same, in any case
  OBX[3.1=2951-2]-5>145    a number, with <, <=, > or >=
  MSH-7>=2026-01-02        a time

Each condition is one argument, in double quotes, and all must hold:
  hlo filter "MSH-9=ORU^R01" "OBX[*]-8=H" day.hl7
For at least one, add --any. To hold them to the same OBX, add --each OBX.`,
  },
  edits: {
    summary: "How to change a message",
    commands: ["set", "resend"],
    text: `Edits, for set and for routes, are made in the order given:
  PID-5.1=DOE                 set a value; delimiters in it are escaped
  PID-5=DOE^JANE              set a whole field, with its components
  PID-3.4:=CLINIC&1.2.3&ISO   set it without escaping
  PID-19=                     empty it
  OBX[*]-11=C                 set it in every OBX; a missing segment is added
  --remove NTE,Z*             drop segments, or repetitions: PID-3[5=SS]
  --copy PID-2=PID-3          copy a value: TO=FROM
  --map OBX-3.1=loinc.csv     translate codes by a CSV file of old,new
  --embed OBX-5=report.pdf    put a file into a field
  --cut NTE-3=80              shorten values
  --zone UTC                  give the times in another zone
  --split OBR                 make a message for each such segment
  --renumber                  number the set ids again

In resend and fixture, write --set before PATH=VALUE. In a route, write a flag
as a key: "- remove: NTE".`,
  },
  templates: {
    summary: "The built-in test messages, and placeholders for your own",
    commands: ["fixture"],
    text: `Built-in types, in the order of a hospital stay (ADT_A01 also means ADT^A01):
  ${FIXTURE_TYPES.slice(0, 6).join(" ")}
  ${FIXTURE_TYPES.slice(6).join(" ")}
A pre-admission, the three cancellations, and an update of the person:
  ${OTHER_FIXTURE_TYPES.join(" ")}

A template is a file of HL7 with placeholders, which also work in --set:
  {{controlId}} {{uuid}} {{counter}} {{counter 0100}}
  {{now}} {{now-2h}} {{today+7d}} {{visit.start}}      units: s, m, h, d, y
  {{number 3.5 5.1}} {{pick F, M, U}}
  {{patient.X}} {{kin.X}} {{doctor.X}}, where X is id, family, given, middle,
      sex, birthDate, street, city, state, zip, phone, email or ssn
  {{visit.id}} {{visit.account}} {{visit.room}}
  {{order.placer}} {{order.filler}}
  {{COLUMN}} {{date COLUMN}}                           from --data`,
  },
  routes: {
    summary: "How to configure an interface: listeners, links and routes",
    commands: ["init", "check", "run"],
    text: `A route passes a listener's messages on to links. Save this as hlo.yaml:
  listeners:
    - { name: ADT, port: 2575 }      # add host: 0.0.0.0 for other machines
    - { name: DROP, folder: inbox }
  links:
    LAB: { host: 127.0.0.1, port: 2576 }
    ARCHIVE: { folder: archive }
  routes:                            # every route that matches gets the message
    inpatients:
      from: ADT
      when: [MSH-9.1=ADT, PV1-2=I]   # see hlo help conditions
      edit:                          # see hlo help edits
        - MSH-5=LAB
        - remove: Z*
      to: LAB                        # or a list of links
    everything: { from: [ADT, DROP], to: ARCHIVE }

Try it on a file, and start it. After a change, use hlo reload.
  hlo check day.hl7 --listener ADT
  hlo run

A route may also have:
  each: OBX                  the conditions must hold for one and the same OBX
  - map: OBX-3.1=loinc.csv   an edit that translates codes
  - call: ./fix.ts           an edit by your own function; null drops a message
  ask: LAB                   in place of to: the sender gets the link's answer
A link may also have:
  url: https://lab.example   in place of host and port, to post over HTTP
  tls: { ca: ca.pem }        also cert and key; {} trusts public authorities
  onRefusal: retry           or hold, or set-aside (the default)
  ackTimeout: 30             seconds
  rate: 10                   the most messages a second
A listener may also have:
  spec: site.yaml            refuse what breaks it; see hlo help specs
  unmatched: refuse          refuse what no route takes
  handler: ./lab.ts          in place of routes; see hlo help handlers
  http: true                 take each message in an HTTP POST
  tls: { cert: cert.pem, key: key.pem }
To keep delivered messages for longer, see retention in hlo purge --help.
hlo check --schema lists every key.`,
  },
  handlers: {
    summary: "How to give each incoming message to your own function",
    commands: ["reprocess"],
    text: `A handler is called with each stored message, in order. Save this as lab.ts:
  export default function handle(message, context) {
    if (message.get("PID-3.1") === "") {
      return context.reply({ code: "AE", text: "PID-3 is required" });
    }
    console.log(message.get("MSH-10"), message.getAll("OBX[*]-5"));
  }

Then start a listener with it:
  hlo listen --port 2575 --handler ./lab.ts --quiet

To return is to accept the message. If the function throws, the message is
marked as an error, and hlo reprocess can try it again. It may be async.
hlo init writes a handler, with the types of message and context.`,
  },
  scenarios: {
    summary: "How to write a test of an interface",
    commands: ["test"],
    text: `A scenario sends messages, and checks what comes. Save this as admit.yaml:
  name: an admit is passed on without its address
  peers:
    downstream: { port: 2576 }     # a listener that the scenario opens
  steps:
    - send: ADT^A01                # a built-in fixture, or a file
      as: admit
      to: "{{var.target}}"
      set: [PID-8=F]
      expect: [MSA-1=AA]           # see hlo help conditions
    - receive: downstream
      within: 5
      expect: ["PID-3.1={{admit.PID-3.1}}", PID-11=]
      answer: AA

With the interface running:
  hlo test admit.yaml --var target=127.0.0.1:2575

A step may also have:
  expect: nothing                  no message or reply may come
  count: { OBX: 3 }                how many such segments there must be
  equals: admit                    the same as an earlier message or a file,
  ignore: [MSH-7, MSH-10]          but for these paths
  reply: [found.hl7]               templates that a peer answers with
  fault: drop                      as --fault of the traces`,
  },
  replies: {
    summary: "How to make a listener refuse, stall or answer queries",
    commands: ["listen", "server-trace"],
    text: `Canned replies make a listener play a peer. Save this as replies.yaml:
  replies:                         # the first rule that matches wins
    - when: [PID-3.1=404]          # see hlo help conditions
      answer: AE no patient {{request.PID-3.1}}
    - when: [MSH-9=QBP^Q22]
      send: [found.hl7]            # see hlo help templates
    - when: [MSH-9.1=ORU]
      fault: delay=5               # or silence, drop, wrong-id, double, cut

A rule without when matches every message. A message that matches no rule gets
the usual ack. A template may quote the request. Save this as found.hl7:
  MSH|^~\\&|MPI||{{request.MSH-3}}||{{now}}||RSP^K22|{{controlId}}|T|2.5.1
  MSA|AA|{{request.MSH-10}}
  QAK|{{request.QPD-2}}|OK

Then start a listener with the rules:
  hlo listen --port 2575 --replies replies.yaml
To refuse every message, you need no file:
  hlo server-trace --port 2575 --yes --fault ack=AE`,
  },
  specs: {
    summary: "How to write down a site's own rules for messages",
    commands: ["validate", "survey"],
    text: `A spec says how a site differs from the standard. Save this as site.yaml:
  version: 1
  severity: { length: error }      # or warning, or off
  all:                             # for every message
    PID-3: { usage: R, repeats: 2 }
    PID-8: { usage: R, codes: [F, M] }
    PID-19: X                      # usage: R required, RE or O optional, X not
    ZPI-1: { name: Pet's name, length: 10, type: ST }
  others: allow                    # or refuse the types that are not listed
  messages:
    ORU^R01:
      order: MSH PID [PV1] {[ORC] OBR [{OBX [{NTE}]}]}
      OBX-11: { codes: [F, C] }

Check files by it, or refuse what breaks it, or start one from real traffic:
  hlo validate --spec site.yaml day.hl7
  hlo listen --port 2575 --spec site.yaml
  hlo survey --to-spec day.hl7 --output draft.yaml
--spec also takes an IGAMT export's folder, or a static profile in XML.`,
  },
};
