// Good and bad certificate chains, and what `openssl verify` says of each.
import { createPrivateKey, sign, X509Certificate } from "node:crypto";
import { pemOf } from "../../../core/net/tls/certificate.ts";
import { elementsIn } from "../../../core/net/tls/der.ts";
import { scratch } from "../../support/cli.ts";

export type Role = "server" | "client";

export interface Chain {
  title: string;
  /** What the peer presents, its key, and what we trust. */
  cert: string;
  key: string;
  ca: string;
  /** Our reason for refusing it, if we must. */
  refused?: RegExp;
  /** It is good in the other role. */
  onlyAs?: Role;
  /** OpenSSL accepts it, and we do not. */
  stricter?: true;
  /** Only OpenSSL will present it. */
  byOpenssl?: true;
  /** PostgreSQL will not present it. */
  unloadable?: true;
}

interface Made {
  pem: string;
  key: string;
}

const CA = "basicConstraints=critical,CA:TRUE";
const HOST = "subjectAltName=DNS:lab.test";
const PAST = "-startdate 20200101000000Z -enddate 20200102000000Z";
const FUTURE = "-startdate 20900101000000Z -enddate 20910101000000Z";
const UNKNOWN = "1.3.6.1.4.1.32473.1=critical,ASN1:NULL";
const POLICY = "certificatePolicies=critical,1.3.6.1.4.1.32473.2";
const UNTRUSTED = /not signed by an authority that we trust/;
const KEYS = {
  p256: "ec -pkeyopt ec_paramgen_curve:P-256",
  p384: "ec -pkeyopt ec_paramgen_curve:P-384",
  p192: "ec -pkeyopt ec_paramgen_curve:P-192",
  p521: "ec -pkeyopt ec_paramgen_curve:P-521",
  rsa: "rsa:2048",
  weak: "rsa:1024",
  ed25519: "ed25519",
};

function encode(tag: number, ...parts: Uint8Array[]) {
  const body = Buffer.concat(parts);
  const size = body.length;
  return Buffer.from([
    tag,
    ...size < 128 ? [size] : size < 256 ? [0x81, size] : [0x82, size >> 8, size & 255],
    ...body,
  ]);
}

export function chains() {
  const folder = scratch();
  const read = (name: string) => Deno.readTextFileSync(folder.path(name));
  const openssl = (words: string) =>
    new Deno.Command("openssl", { args: words.split(/ +/).filter(Boolean), cwd: folder.dir }).outputSync();
  const run = (words: string) => {
    const { success, stderr } = openssl(words);
    if (!success) throw new Error(`openssl ${words}: ${new TextDecoder().decode(stderr)}`);
  };
  let count = 0;
  const save = (text: string) => folder.write(`${++count}.pem`, text);
  folder.write("index", "");

  /** Starting openssl is most of the cost, so a name keeps its key. A root or a middle has namesakes, which must not. */
  const requests = new Map<string, { key: string; request: string }>();
  function requestFor(name: string, kind: string) {
    if (name === "root" || name === "middle") requests.delete(name + kind);
    return requests.getOrInsertComputed(name + kind, () => {
      const [key, request] = [save(""), save("")];
      run(`req -new -newkey ${kind} -nodes -subj /CN=${name} -keyout ${key} -out ${request}`);
      return { key, request };
    });
  }

  /** Without `by`, it signs itself. */
  function make(
    name: string,
    by: Made | undefined,
    extensions: string[],
    options: { key?: string; sign?: string } = {},
  ) {
    const signing = "database=index\nnew_certs_dir=.\nrand_serial=yes\ndefault_md=sha256\nunique_subject=no\npolicy=p";
    folder.write(
      "ca.cnf",
      `[ca]\ndefault_ca=d\n[d]\n${signing}\n[p]\ncommonName=supplied\n[e]\n${extensions.join("\n")}`,
    );
    const { key, request } = requestFor(name, options.key ?? KEYS.p256);
    const signer = by ? `-cert ${save(by.pem)} -keyfile ${save(by.key)}` : `-selfsign -keyfile ${key}`;
    const how = `-startdate 20200101000000Z -days 30 ${options.sign ?? ""}`;
    run(`ca -batch -notext -config ca.cnf -extensions e ${signer} ${how} -in ${request} -out made`);
    return { pem: read("made"), key: Deno.readTextFileSync(key) };
  }

  /** Changes the signed fields in a way that openssl would not, and signs again. */
  function rewrite({ pem, key }: Made, by: Made, change: (fields: Buffer[]) => Buffer[]) {
    const [signed, algorithm] = elementsIn(elementsIn(new X509Certificate(pem).raw)[0].content);
    const body = encode(0x30, ...change(elementsIn(signed.content).map(({ tag, content }) => encode(tag, content))));
    const signature = encode(0x03, Buffer.of(0), sign("sha256", body, createPrivateKey(by.key)));
    return { pem: pemOf(encode(0x30, body, encode(0x30, algorithm.content), signature)), key };
  }
  const version1 = (made: Made, by: Made) => rewrite(made, by, (fields) => fields.slice(1, 7));
  const version2 = (made: Made, by: Made) =>
    rewrite(made, by, (fields) => [Buffer.of(0xa0, 3, 2, 1, 1), ...fields.slice(1)]);
  /** Writes the length of the serial number in two bytes. */
  const padded = (made: Made, by: Made) =>
    rewrite(made, by, ([version, serial, ...rest]) => [version, Buffer.of(2, 0x81), serial.subarray(1), ...rest]);

  // With no key ids, only the signature tells the stranger's from ours.
  const BARE = ["subjectKeyIdentifier=none", "authorityKeyIdentifier=none"];
  const root = make("root", undefined, [CA]);
  const namesake = make("root", undefined, [CA]);
  const leaf = (by: Made | undefined, more: string[] = [], options = {}) => make("lab", by, [HOST, ...more], options);
  const good = leaf(root);
  const middle = make("middle", root, [CA, "keyUsage=critical,keyCertSign"]);
  const belowMiddle = leaf(middle);
  const table: Chain[] = [];
  const add = (title: string, sent: Made[], more: Partial<Chain> = {}, trusted = [root]) => {
    const [cert, ca] = [sent, trusted].map((list) => save(list.map(({ pem }) => pem).join("")));
    table.push({ title, cert, key: save(sent[0].key), ca, ...more });
  };
  const under = (title: string, issuer: Made, refused?: RegExp) => add(title, [leaf(issuer), issuer], { refused });
  const underRoot = (title: string, anchor: Made, refused?: RegExp) =>
    add(title, [leaf(anchor)], { refused }, [anchor]);

  add("signed by the root", [good]);
  add("with the root sent too", [good, root]);
  add("through an intermediate", [belowMiddle, middle]);
  add("out of order, with a stray certificate", [belowMiddle, namesake, root, middle]);
  const oldRoot = make("old", undefined, [CA], { key: KEYS.rsa });
  const signer = `-CA ${save(oldRoot.pem)} -CAkey ${save(oldRoot.key)} -extfile ${save(CA)}`;
  run(`x509 -in ${save(root.pem)} ${signer} -clrext -sha1 -out made`);
  const crossSigned = { ...root, pem: read("made") };
  add("through an intermediate, with an outdated link to an old root", [belowMiddle, middle, crossSigned, oldRoot], {
    unloadable: true,
  });
  add("with the intermediate as the authority", [belowMiddle], {}, [middle]);
  add("among two roots of one name", [good], {}, [namesake, root]);
  add("with every usage stated", [
    leaf(root, ["keyUsage=critical,digitalSignature", "extendedKeyUsage=serverAuth,clientAuth"]),
  ]);
  add("with its host as the common name alone", [make("lab.test", root, ["basicConstraints=CA:FALSE"])]);
  const selfSigned = leaf(undefined);
  add("self-signed and trusted", [selfSigned], {}, [selfSigned]);
  const selfSignedAuthority = leaf(undefined, [CA]);
  add("self-signed with CA:TRUE, and trusted", [selfSignedAuthority], {}, [selfSignedAuthority]);
  add("under a root of version 1", [leaf(root, BARE)], {}, [version1(root, root)]);
  const rsa = make("rsa", undefined, [CA], { key: KEYS.rsa, sign: "-md sha1" });
  add("RSA, under a root that signed itself with SHA-1", [leaf(rsa, [], { key: KEYS.rsa }), rsa], {}, [rsa]);
  add("RSA with SHA-512", [leaf(rsa, [], { sign: "-md sha512" })], {}, [rsa]);
  const pss = "-sigopt rsa_padding_mode:pss -sigopt rsa_pss_saltlen:digest";
  add("RSA-PSS", [leaf(rsa, [], { sign: pss })], {}, [rsa]);
  const p384 = make("p384", root, [CA], { key: KEYS.p384, sign: "-md sha384" });
  under("P-384 with SHA-256, under P-256 with SHA-384", p384);
  under("Ed25519", make("edwards", root, [CA], { key: KEYS.ed25519 }));
  under("within a name constraint", make("bound", root, [CA, "nameConstraints=critical,permitted;DNS:test"]));
  const last = make("last", root, [`${CA},pathlen:0`]);
  under("within a path length", last);

  add("pinned, though an authority issued it", [good], {}, [good]);
  add("pinned, and sent with its chain", [belowMiddle, middle, root], {}, [belowMiddle]);
  add("pinned among roots", [good], {}, [namesake, good]);
  const oldPin = leaf(undefined, ["basicConstraints=CA:FALSE"], { key: KEYS.rsa, sign: "-md sha1" });
  add("pinned, and signed by itself with SHA-1", [oldPin], {}, [oldPin]);
  under("under a critical policy", make("strict", root, [CA, POLICY]));
  underRoot("under a root with a critical policy", make("strict", undefined, [CA, POLICY]));
  const p521 = make("p521", undefined, [CA], { key: KEYS.p521, sign: "-md sha512" });
  add("under P-521", [leaf(p521, [], { sign: "-md sha512" })], {}, [p521]);
  add("under P-521 with SHA-256", [leaf(p521)], { refused: /sign with SHA-512/, stricter: true }, [p521]);
  add("issued with CA:TRUE", [leaf(root, [CA])]);

  add("with a critical policy of its own", [leaf(root, [POLICY])], {
    refused: /critical extension that Deno.*certificatePolicies.*issued again/,
    stricter: true,
    byOpenssl: true,
  });
  for (
    const extension of [
      "proxyCertInfo=language:id-ppl-anyLanguage",
      "sbgp-ipAddrBlock=IPv4:192.0.2.0/24",
      "sbgp-autonomousSysNum=AS:64496",
    ]
  ) {
    add(`with ${extension}`, [leaf(root, [extension])], {
      refused: /has an extension that cannot be verified/,
      unloadable: true,
    });
  }
  add("with a revocation list", [leaf(root, ["crlDistributionPoints=URI:http://lab.test/crl"])]);
  add("with a nameless revocation list", [leaf(root, ["2.5.29.31=DER:30023000"])], {
    refused: /badly encoded/,
    unloadable: true,
    byOpenssl: true,
  });
  add("another's is pinned", [leaf(root)], { refused: UNTRUSTED }, [good]);
  add("signed by one that is pinned", [make("below", good, [HOST]), good], { refused: /lacks CA:TRUE/ }, [good]);
  const outdated = leaf(root, [], { sign: PAST });
  add("pinned and expired", [outdated], { refused: /expired/ }, [outdated]);
  const lapsed = make("lapsed", root, [CA], { sign: PAST });
  const belowLapsed = leaf(lapsed);
  add("pinned, and sent with an expired issuer", [belowLapsed, lapsed], { refused: /"lapsed" expired/ }, [belowLapsed]);
  const bare = leaf(root, BARE);
  add("pinned, and sent with a false issuer", [bare, namesake], { refused: /did not sign/ }, [bare]);
  underRoot("under P-192", make("p192", undefined, [CA], { key: KEYS.p192 }), /not signed by|cannot be verified/);
  add("signed by a namesake of the root", [leaf(namesake, BARE)], { refused: UNTRUSTED });
  add("the same, with the namesake", [leaf(namesake), namesake], { refused: UNTRUSTED });
  add("self-signed", [selfSigned], { refused: UNTRUSTED });
  add("without its intermediate", [belowMiddle], { refused: UNTRUSTED });
  const forged = make("middle", namesake, [CA, ...BARE]);
  const [belowForged, forgedLeaf] = [leaf(forged, BARE), leaf(namesake, BARE)];
  add("a stranger's intermediate of version 1", [belowForged, version1(forged, namesake)], { refused: UNTRUSTED });
  add("a stranger's intermediate of version 2", [belowForged, version2(forged, namesake)], { refused: UNTRUSTED });
  add("a stranger's intermediate, badly encoded", [belowForged, padded(forged, namesake)], {
    refused: /not signed by|badly encoded/,
  });
  add("a stranger's leaf of version 1", [version1(forgedLeaf, namesake)], { refused: /version 1/ });
  add("a stranger's leaf of version 2", [version2(forgedLeaf, namesake)], { refused: /version 2/ });
  add("a stranger's leaf, badly encoded", [padded(forgedLeaf, namesake)], {
    refused: /not signed by|badly encoded/,
    byOpenssl: true,
  });
  add("our leaf of version 1", [version1(make("lab.test", root, [HOST]), root)], {
    refused: /version 1/,
    stricter: true,
  });
  add("our leaf, badly encoded", [padded(good, root)], { refused: /badly encoded/, stricter: true, byOpenssl: true });
  const noise = { pem: pemOf(Buffer.from("not a certificate")), key: good.key };
  add("noise for an intermediate", [belowMiddle, noise], { refused: /badly encoded/, unloadable: true });
  add("expired", [leaf(root, [], { sign: PAST })], { refused: /its certificate expired on 2020-01-02/ });
  add("not valid yet", [leaf(root, [], { sign: FUTURE })], { refused: /not valid until 2090-01-01/ });
  add("signed with SHA-1", [leaf(rsa, [], { sign: "-md sha1" })], { refused: /too weak/, unloadable: true }, [rsa]);
  const weaklySigned = make("middle", rsa, [CA], { sign: "-md sha1" });
  add("an intermediate signed with SHA-1", [leaf(weaklySigned), weaklySigned], {
    refused: /"middle" .* too weak/,
    unloadable: true,
  }, [rsa]);
  add("an unknown critical extension", [leaf(root, [UNKNOWN])], { refused: /critical extension/, byOpenssl: true });
  add("a key usage for revocation lists", [leaf(root, ["keyUsage=cRLSign"])], { refused: /key usage lacks/ });
  for (const [onlyAs, other] of [["server", "client"], ["client", "server"]] as const) {
    add(`only for a ${other}`, [leaf(root, [`extendedKeyUsage=${other}Auth`])], { refused: /not for a TLS/, onlyAs });
  }
  add("for another host", [make("lab.test", root, ["subjectAltName=DNS:other.test"])], {
    refused: /is for other\.test, not lab\.test/,
    onlyAs: "server",
  });
  const twoInOne = ["subjectAltName=@names", "[names]", "DNS.1=other.test, DNS:lab.test"];
  add("for a host with a comma", [make("lab", root, twoInOne)], { refused: /not lab\.test/, onlyAs: "server" });
  const tooDeep = make("deep", last, [CA]);
  add("past a path length", [leaf(tooDeep), tooDeep, last], { refused: /"last" .* path length of 0/ });
  const shallow = make("shallow", undefined, [`${CA},pathlen:0`]);
  const belowShallow = make("deep", shallow, [CA]);
  add("past the root's path length", [leaf(belowShallow), belowShallow], { refused: /path length of 0/ }, [shallow]);
  add("our intermediate of version 1", [belowMiddle, version1(middle, root)], { refused: /"middle" .* version 1/ });
  const byAddress = make("bound", root, [CA, "nameConstraints=permitted;IP:192.0.2.0/255.255.255.0"]);
  for (const [address, refused] of [["192.0.2.7"], ["192.0.3.7", /forbids 192\.0\.3\.7/]] as const) {
    add(`at ${address}`, [make("lab", byAddress, [`${HOST},IP:${address}`]), byAddress], { refused });
  }

  for (
    const [title, extensions, refused, options] of [
      ["has expired", [CA], /"issuer" expired on 2020-01-02/, { sign: PAST }],
      ["is no authority", ["basicConstraints=CA:FALSE"], /lacks CA:TRUE/],
      ["has no basic constraints", [HOST], /lacks CA:TRUE/],
      ["may not sign certificates", [CA, "keyUsage=digitalSignature"], /lacks keyCertSign/],
      ["is for e-mail", [CA, "extendedKeyUsage=emailProtection"], /extended key usage lacks/],
      ["has an unknown critical extension", [CA, UNKNOWN], /critical extension/],
      ["has a weak key", [CA], /1024 bits/, { key: KEYS.weak }],
      ["is for other names", [CA, "nameConstraints=permitted;DNS:b.test"], /forbids lab\.test/],
      ["is barred from the name", [CA, "nameConstraints=excluded;DNS:TEST"], /forbids lab\.test/],
    ] as [string, string[], RegExp, object?][]
  ) {
    const issuer = make("issuer", root, extensions, options);
    const below = leaf(issuer);
    const verdict = { refused, unloadable: title === "has a weak key" || undefined };
    add(`an intermediate that ${title}`, [below, issuer], verdict);
    // A twin that webpki cannot parse makes Deno compare names alone.
    add(`the same, behind a twin of version 1`, [below, version1(issuer, namesake), issuer], verdict);
    underRoot(`a root that ${title}`, make("issuer", undefined, extensions, options), refused);
  }

  return {
    ...folder,
    table,
    /** Good for any role, under `root`. */
    good: table[0],
    opensslAccepts({ cert, ca }: Chain, role: Role) {
      const purpose = `-purpose ssl${role} ${role === "server" ? "-verify_hostname lab.test" : ""}`;
      const trust = `-no-CApath -no-CAstore -CAfile ${ca} -partial_chain -auth_level 2`;
      return openssl(`verify ${trust} ${purpose} -untrusted ${cert} ${cert}`).success;
    },
  };
}
