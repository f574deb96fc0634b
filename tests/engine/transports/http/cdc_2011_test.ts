// The immunization registries' envelope, against a server that reads it with another XML parser than ours.
import assert from "node:assert/strict";
import sax from "npm:sax@1.6.1";
import { parse } from "../../../../mod.ts";
import { eventually } from "../../../support/clock.ts";
import { ack, sample } from "../../../support/wire.ts";
import { linked, type Said } from "./peer.ts";

const LINK = { envelope: "cdc-2011", username: "clinic", password: "p<&>ss]]>", facilityId: "F1" } as const;
const SOAP = "http://www.w3.org/2003/05/soap-envelope";

const envelope = (body: string) =>
  `<?xml version="1.0"?><e:Envelope xmlns:e="${SOAP}"><e:Body>${body}</e:Body></e:Envelope>`;
const returning = (text: string) =>
  envelope(
    `<submitSingleMessageResponse xmlns="urn:cdc:iisb:2011"><return>${text}</return></submitSingleMessageResponse>`,
  );
const fault = (name: string) =>
  envelope(
    "<e:Fault><e:Code><e:Value>e:Receiver</e:Value></e:Code><e:Reason><e:Text>No</e:Text></e:Reason>" +
      `<e:Detail><c:${name} xmlns:c="urn:cdc:iisb:2011"><c:Detail>p&lt;&amp;>ss]]&gt; is bad</c:Detail></c:${name}></e:Detail></e:Fault>`,
  );
const ACK = ack("AA", "M1").replace("&", "&amp;");

/** Each element as [namespace and name, text]. Line ends are first made LF, as XML has every parser do. */
function elements(latin1: string) {
  const found: [string, string][] = [];
  const parser = sax.parser(true, { xmlns: true });
  parser.onerror = (error: Error) => assert.fail(error);
  parser.onopentag = ({ uri, local }: { uri: string; local: string }) => found.push([`${uri} ${local}`, ""]);
  parser.ontext = (text: string) => found.at(-1)![1] += text;
  parser.write(Buffer.from(latin1, "latin1").toString().replace(/\r\n?/g, "\n")).close();
  return found;
}

Deno.test("the request has its four fields in order, and no value of a message can change the envelope", async () => {
  await using rig = await linked(() => [200, returning(ACK)], LINK);
  const message = sample({ body: "NTE|1||Zoë ]]></cdc:hl7Message><cdc:username>x</cdc:username><!-- &#13; &amp;\r" });
  assert.equal((await rig.sendNow(message)).result, "accepted");
  const [{ headers, body }] = rig.peer.seen;
  assert.equal(
    headers["content-type"],
    'application/soap+xml;charset=UTF-8;action="urn:cdc:iisb:2011:submitSingleMessage"',
  );
  assert.equal(headers.authorization, undefined);
  assert.deepEqual(elements(body), [
    [`${SOAP} Envelope`, ""],
    [`${SOAP} Body`, ""],
    ["urn:cdc:iisb:2011 submitSingleMessage", ""],
    ["urn:cdc:iisb:2011 username", "clinic"],
    ["urn:cdc:iisb:2011 password", LINK.password],
    ["urn:cdc:iisb:2011 facilityID", "F1"],
    ["urn:cdc:iisb:2011 hl7Message", message],
  ]);
});

Deno.test("the ack is read with any line ends, in CDATA, and in a MIME part", async () => {
  const bodies = [
    ...["&#13;", "&#xD;\n", "\n", "\r\n", "\r", "\n    "].map((end) => returning(`\n  ${ACK.replaceAll("\r", end)}`)),
    returning(`<![CDATA[${ack("AA", "M1")}]]>`),
    `--part\r\nContent-Type: application/xop+xml\r\n\r\n${returning(ACK)}\r\n--part--`,
  ];
  await using rig = await linked((_, __, number) => [200, bodies[number - 1]], LINK);
  for (const body of bodies) assert.equal(String((await rig.sendNow()).reply), ack("AA", "M1"), body);
});

Deno.test("a fault is read before the status", async () => {
  const cases: [Said, string, RegExp][] = [
    [[400, fault("SecurityFault")], "unsent", /SecurityFault: check the link's username, password and facilityId/],
    [[200, fault("SecurityFault")], "unsent", /SecurityFault/],
    [[500, fault("MessageTooLargeFault")], "refused", /MessageTooLargeFault/],
    [[400, fault("UnsupportedOperationFault")], "unsent", /check that the link's url/],
    [[500, fault("fault")], "no-answer", /HTTP 500 .* with a SOAP fault/],
    [[200, fault("fault")], "no-answer", /a SOAP fault/],
    [[200, returning("Thanks")], "no-answer", /with no ack/],
    [[200, `<!DOCTYPE a [<!ENTITY x "${ACK}">]>${returning("&x;")}`], "no-answer", /with no ack/],
    [[200, envelope("<a>".repeat(9000))], "no-answer", /with no ack/],
  ];
  await using rig = await linked((_, __, number) => cases[number - 1][0], LINK);
  for (const [, expected, reason] of cases) {
    const { result, error } = await rig.sendNow();
    assert.equal(result, expected, error);
    assert.match(error!, reason);
  }
  assert.equal((await rig.records())[0].notes![0].text, "the peer said: No *** is bad");
});

Deno.test("a message that XML cannot carry fails alone, and the queue goes on", async () => {
  await using rig = await linked(() => [200, returning(ACK)], LINK);
  await rig.engine.send(parse(sample({ id: "BAD", body: "NTE|1||bell\x07\r" })), { to: "WEB" });
  await rig.queue("M1");
  await eventually(async () => (await rig.outcomes())[1] === "accepted");
  assert.match((await rig.records())[0].error!, /^unsent: the message holds a control character/);
  assert.equal(rig.peer.seen.length, 1);
});
