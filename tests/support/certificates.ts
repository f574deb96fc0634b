// Throwaway authorities and certificates, made with openssl when the tests run, so that no key is ever committed.
import { scratch } from "./cli.ts";
import { available, runs } from "./require.ts";

function openssl(cwd: string, words: string) {
  const { success, stderr } = new Deno.Command("openssl", { args: words.split(" "), cwd }).outputSync();
  if (!success) throw new Error(`openssl ${words}: ${new TextDecoder().decode(stderr)}`);
}

/** For `Deno.test`'s `ignore`. */
export const WITHOUT_OPENSSL = !available("openssl", runs("openssl", "version"));

const NEW_KEY = "-newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes";
// Only `openssl ca` lets both dates be chosen.
const SIGNING = `[ca]\ndefault_ca=d\n[d]\ndatabase=index\nnew_certs_dir=.\nrand_serial=yes\ndefault_md=sha256
unique_subject=no\ncopy_extensions=copy\npolicy=p\n[p]\ncommonName=supplied\n`;

/** Two authorities, `ours` and `theirs`, and what they sign. Disposal removes the files. */
export function certificates() {
  const folder = scratch();
  const run = (words: string) => openssl(folder.dir, words);
  const files = (name: string) => ({ cert: folder.path(`${name}.pem`), key: folder.path(`${name}.key`) });
  folder.write("ca.cnf", SIGNING);
  folder.write("index", "");
  for (const name of ["ours", "theirs"]) {
    run(`req -x509 ${NEW_KEY} -subj /CN=${name} -keyout ${name}.key -out ${name}.pem`);
  }
  const issue = (name: string, options: { by?: string; names?: string; dates?: string; extension?: string } = {}) => {
    const { by = "ours", names = "DNS:localhost,IP:127.0.0.1", dates = "-startdate 20200101000000Z -days 30" } =
      options;
    const extension = options.extension ?? `subjectAltName=${names}`;
    run(`req -new ${NEW_KEY} -subj /CN=${name} -addext ${extension} -keyout ${name}.key -out request`);
    run(`ca -batch -notext -config ca.cnf -cert ${by}.pem -keyfile ${by}.key ${dates} -in request -out ${name}.pem`);
    return files(name);
  };
  // With no extension, OpenSSL before 3.2 makes version 1; later ones must be asked to.
  const versionOne = () => {
    run(`req -new ${NEW_KEY} -subj /CN=localhost -keyout old.key -out request`);
    const sign = "-in request -CA ours.pem -CAkey ours.key -out old.pem";
    try {
      run(`req -x509v1 ${sign}`);
    } catch {
      run(`x509 -req ${sign}`);
    }
    return files("old");
  };
  return {
    ...folder,
    versionOne,
    run,
    issue,
    ca: files("ours").cert,
    otherCa: files("theirs").cert,
    server: issue("server"),
    client: issue("client"),
    stranger: issue("stranger", { by: "theirs" }),
    expired: issue("expired", { dates: "-startdate 20200101000000Z -enddate 20200102000000Z" }),
  };
}
