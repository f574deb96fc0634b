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

. "$root/tests/install/try.sh"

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

cd "$work/clone"
deno test -q -A --no-check --lock=tests/deno.lock tests/install/node_and_browser.ts
bash tests/install/downloads.sh
