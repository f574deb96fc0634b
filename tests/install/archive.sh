#!/usr/bin/env bash
# Uses the archive of `deno task release linux-x64` as a closed server would: with no network, Node or home folder.
# It unpacks the archive and packs a handler, and then runs itself again in a network that has only loopback.
set -euo pipefail
root=$(cd "$(dirname "$0")/../.." && pwd)
work=${1:-$(mktemp -d)}
version=$(cd "$root" && node -p 'require("./package.json").version')
unpacked="$work/with space/hlo-$version-linux-x64"
. "$root/tests/install/try.sh"
# Through two links, of which one is relative, and with a cache that is empty.
hlo=(env -u HOME -u XDG_CACHE_HOME -u DENO_DIR PATH="$work/readlink-only" "$work/bin/hlo")

if [ $# = 0 ]; then
  trap 'rm -rf "$work"' EXIT
  cd "$work"
  mkdir "with space" bin readlink-only
  tar -xzf "$root/dist/${unpacked##*/}.tar.gz" -C "with space"
  ln -s "$unpacked/hlo" link
  ln -s ../link bin/hlo
  ln -s "$(command -v readlink)" readlink-only/readlink

  set_up "${hlo[@]}"
  cd try
  "$unpacked/deno" bundle -q --no-config --external=hlo --output handler.js handler.ts
  sed -i 's/handler\.ts/handler.js/' hlo.json

  again=(bash "$root/tests/install/archive.sh" "$work")
  loopback=(sh -c 'PATH=$PATH:/usr/sbin:/sbin ip link set lo up && exec "$@"' -)
  as_root=()
  as_before=()
  if [ "$(id -u)" != 0 ]; then
    as_root=(sudo)
    as_before=(setpriv --reuid "$(id -u)" --regid "$(id -g)" --clear-groups
      env PATH="$PATH" HOME="$HOME" ${DENO_DIR:+"DENO_DIR=$DENO_DIR"} NO_COLOR=1)
  fi
  if "${as_root[@]}" unshare --net "${loopback[@]}" true; then
    "${as_root[@]}" unshare --net "${loopback[@]}" "${as_before[@]}" "${again[@]}" "no network"
  else
    echo "This machine allows no network namespace, so the archive is only cut off from npm's registry." >&2
    NPM_CONFIG_REGISTRY="http://127.0.0.1:$closed" "${again[@]}" "no registry"
  fi
  exit
fi

# Files of a user's own project, which Deno would otherwise obey.
echo '{ "type": "commonjs" }' >"$work/with space/package.json"
echo '{ "dependencies": { "ms": "2.1.3" } }' >"$work/try/package.json"
echo '{ "nodeModulesDir": "auto", "imports": { "hlo": "./missing.ts" } }' >"$work/try/deno.json"
use "the Linux archive, with $2" "${hlo[@]}"

mkdir "$work/more" && cd "$work/more"
export HLO_DB="$PWD/hlo.db" HLO_CONFIG=
[ "$("${hlo[@]}" --version)" = "$version" ]
[ -f "$unpacked/docs/commands.md" ]
for package in deno pg hl7-dictionary; do grep -q "^$package [0-9]" "$unpacked/LICENSES-THIRD-PARTY.txt"; done
"${hlo[@]}" fixture ADT^A01 >admit.hl7
"${hlo[@]}" show admit.hl7 >shown
grep -q 'Patient Name' shown
HLO_DENO_FLAGS=-A expect_status 0 "${hlo[@]}" get PID-3 admit.hl7
HLO_DENO_FLAGS="--allow-run --allow-write=elsewhere" expect_status 2 "${hlo[@]}" init denied

# A handler that never yields keeps its queue from a second engine, which takes the standby thread.
cat >handler.ts <<'SOURCE'
import { existsSync } from "node:fs";
import { word } from "./word.ts";
export default function (): void {
  Deno.writeTextFileSync("calls", `${word}\n`, { append: true });
  while (!existsSync("enough"));
  throw new Error("on line 6");
}
SOURCE
echo 'export const word = "first";' >word.ts
echo '{ "applications": { "*": { "handler": "./handler.ts" } } }' >hlo.json
trap 'touch enough; kill $(jobs -p) 2>/dev/null || true' EXIT
"${hlo[@]}" listen --port 0 --quiet 2>busy.log &
busy=$!
await_line 'listening on' busy.log
"${hlo[@]}" set MSH-15=AL MSH-16=NE admit.hl7 |
  "${hlo[@]}" send --db :memory: --to "$(sed -n 's/^listening on //p' busy.log)" >/dev/null &
sender=$!
await_line first calls
"${hlo[@]}" run 2>idle.log &
idle=$!
await_line . idle.log
sleep 3 # Two leases
[ "$(cat calls)" = first ]
touch enough
wait "$sender"
kill -TERM "$busy"
wait "$busy"
"${hlo[@]}" messages --json >records
grep -q 'more/handler.ts:6' records

echo 'export const word = "second";' >word.ts
"${hlo[@]}" reload >/dev/null 2>&1
"${hlo[@]}" reprocess 1 >/dev/null 2>&1
await_line second calls
grep -q second calls
kill -TERM "$idle"
wait "$idle"
echo "installed and tried: the archive's launcher, standby thread and reload"
