#!/usr/bin/env bash
# A first run in a checkout downloads only packages that the product needs.
set -euo pipefail
cd "$(dirname "$0")/../.."
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
export HLO_DB="$work/hlo.db" HLO_CONFIG=

# Deno downloads all that a lockfile lists, and has added to this one whatever was run under it.
for specifier in $(node -p 'Object.keys(JSON.parse(fs.readFileSync("deno.lock")).specifiers).join(" ")'); do
  grep -rqF "\"$specifier" cli core trace && continue
  grep -rqF "from \"$(sed -E 's/^npm:(.+)@.*/\1/' <<<"$specifier")" cli && continue
  # Commander's typings need it beside them.
  [[ $specifier = npm:commander@* ]] || { echo "deno.lock has $specifier, which the product does not import" >&2 && exit 1; }
done

first_run() {
  rm -rf "$work/cache"
  DENO_DIR="$work/cache" "$@" >/dev/null
  packages=$(cd "$work/cache/npm" && find . -name package.json | sed -nE 's#^\./[^/]+/((@[^/]+/)?[^/]+)/[0-9][^/]*/package.json$#\1#p')
  [ -n "$packages" ] || { echo "found no package in Deno's cache" >&2 && return 1; }
  for package in $packages; do
    grep -q "^    \"$package@" deno.lock || { echo "$* downloads $package" >&2 && return 1; }
  done
}

first_run deno cache -q --frozen --lock=deno.lock cli/main.ts
DENO_DIR="$work/cache" deno run -qA --cached-only --lock=deno.lock cli/main.ts fixture "ORU^R01" >/dev/null
first_run deno task -q demo
first_run deno task -q hlo show testdata/messages/adt_a08.hl7
first_run node cli/launcher.cjs show testdata/messages/adt_a08.hl7
echo "installed and tried: a first run, with no package of the tests"
