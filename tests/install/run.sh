#!/usr/bin/env bash
# Installs the last commit in each documented way, and uses each install from outside the checkout.
set -euo pipefail
root=$(cd "$(dirname "$0")/../.." && pwd)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
git clone -q "$root" "$work/clone"
cd "$work"

# The npm installs must bring their own Deno.
mkdir node-only
ln -s "$(command -v node)" node-only/node

# A port that refuses connections. It is held until this script ends, which closes the holder's input.
coproc holder {
  deno eval 'const { freePort } = await import("./clone/tests/support/wire.ts");
    console.log(`${freePort()}`);
    await Deno.stdin.read(new Uint8Array(1));'
}
read -r closed <&"${holder[0]}"

expect_status() {
  local status=0
  "${@:2}" >/dev/null 2>&1 || status=$?
  [ "$status" = "$1" ] || { echo "expected status $1, got $status: ${*:2}" >&2 && return 1; }
}

# Covers what each way could break: lazily loaded packages, a user's handler with its types and imports,
# the HTML report, the console, signals and exit statuses.
try() (
  name=$1 && shift
  mkdir "$work/try" && cd "$work/try"
  export HLO_DB="$PWD/hlo.db" HLO_CONFIG=
  "$@" init >/dev/null 2>&1
  printf '%s\n' '// @ts-types="./hlo.d.ts"' 'import { parse } from "hlo";' 'import ms from "npm:ms@2.1.3";' \
    'console.log("imported", parse("MSH|^~\\&|A").header.sendingApplication, ms("1s"));' >>handler.ts
  deno check -q --no-lock handler.ts
  "$@" replay "$work/clone/testdata/recordings/version_1.rec" --redact --html report.html >/dev/null 2>&1 || [ $? = 1 ]
  grep -qi '</html>' report.html
  "$@" fixture ORU^R01 --seed 1 | "$@" validate 2>/dev/null
  "$@" listen --port 0 --quiet >out 2>err &
  listener=$!
  trap 'kill "$listener" 2>/dev/null || true' EXIT
  for _ in $(seq 600); do grep -q 'listening on' err && break || sleep 0.1; done
  "$@" set MSH-15= MSH-16= sample.hl7 | "$@" send --to "$(sed -n 's/^listening on //p' err)" >/dev/null
  "$@" fixture ADT^A01 | "$@" send --to "$(sed -n 's/^listening on //p' err)" >/dev/null
  kill -TERM "$listener"
  wait "$listener"
  grep -q '^handled ADT^A01' out
  grep -q '^imported A 1000' out
  find "$work" -name deno.lock -exec grep -l '"npm:ms@' {} + | grep . && exit 1
  "$@" ui 2>served &
  listener=$!
  for _ in $(seq 600); do grep -q '^open ' served && break || sleep 0.1; done
  deno eval 'const { origin, hash } = new URL(Deno.args[0]);
    const asking = { method: "POST", headers: { authorization: `Bearer ${hash.slice(1)}` }, body: `{"id":1}` };
    console.log(await (await fetch(origin)).text(), await (await fetch(`${origin}/api/message`, asking)).text());' \
    "$(sed -n 's/^open //p' served)" >page
  grep -q 'type="search"' page
  grep -q 'Patient Name' page
  kill -TERM "$listener"
  wait "$listener"
  expect_status 1 "$@" filter PID-3=nobody sample.hl7
  expect_status 2 "$@" get PID-3 no-such-file.hl7
  "$@" messages --db "postgres://127.0.0.1:$closed/none" 2>err && exit 1
  grep -qi 'refused' err
  rm -rf "$work/try"
  echo "installed and tried: $name"
)

(cd clone && deno install -q -g --root "$work/deno" --config deno.json --no-lock --name hlo \
  --allow-read --allow-write --allow-net --allow-env --allow-sys=hostname cli/main.ts >/dev/null)
try "deno install -g" "$work/deno/bin/hlo"

npm install -g --silent --prefix "$work/from-git" "git+file://$work/clone"
try "npm install -g from a git URL" env PATH="$work/node-only" "$work/from-git/bin/hlo"

npm install -g --silent --prefix "$work/from-tarball" "$work/$(npm pack --silent "$work/clone")"
try "npm install -g from a tarball" env PATH="$work/node-only" "$work/from-tarball/bin/hlo"

(cd clone && deno task -q bundle >/dev/null) && mv clone/dist/hlo.js .
try "one bundled file" env DENO_DIR="$work/empty-cache" "$work/hlo.js"

mkdir project && cd project
cat >main.ts <<'SOURCE'
import { fixture, type Message, openEngine } from "../clone/mod.ts";
await using engine = await openEngine({ db: ":memory:", config: { profile: "vista" } });
const message: Message = await fixture("ADT^A01");
// @ts-expect-error: the types are there to catch this
const _wrong: number = message.get("PID-5");
console.log((await engine.queueCounts()).total);
SOURCE
[ "$(deno run -q --check -A main.ts)" = 0 ]
echo "installed and tried: imported by another project, with types"
