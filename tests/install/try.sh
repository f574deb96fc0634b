# What each kind of install must be able to do. It is sourced by a script that has set $root and $work.

# A port that refuses connections. It is held until this script ends, which closes the holder's input.
coproc holder {
  deno eval 'const { freePort } = await import(Deno.args[0]);
    console.log(`${freePort()}`);
    await Deno.stdin.read(new Uint8Array(1));' "$root/tests/support/wire.ts"
}
read -r closed <&"${holder[0]}"

expect_status() {
  local status=0
  "${@:2}" >/dev/null 2>&1 || status=$?
  [ "$status" = "$1" ] || { echo "expected status $1, got $status: ${*:2}" >&2 && return 1; }
}

# Waits for a line in a file. What follows fails if it never came.
await_line() {
  for _ in $(seq 600); do grep -qs "$1" "$2" && break || sleep 0.1; done
}

# A folder with a handler that imports the library and a package.
set_up() (
  mkdir "$work/try" && cd "$work/try"
  "$@" init >/dev/null 2>&1
  printf '%s\n' '// @ts-types="./hlo.d.ts"' 'import { parse } from "hlo";' 'import ms from "npm:ms@2.1.3";' \
    'console.log("imported", parse("MSH|^~\\&|A").header.sendingApplication, ms("1s"));' >>handler.ts
  deno check -q --no-lock handler.ts
)

# Covers what each way could break: lazily loaded packages, a user's handler with its types and imports,
# the HTML report, the console, signals and exit statuses.
use() (
  name=$1 && shift
  cd "$work/try"
  export HLO_DB="$PWD/hlo.db" HLO_CONFIG=
  "$@" replay "$root/testdata/recordings/version_1.rec" --redact --html report.html >/dev/null 2>&1 || [ $? = 1 ]
  grep -qi '</html>' report.html
  "$@" fixture ORU^R01 --seed 1 | "$@" validate 2>/dev/null
  "$@" listen --port 0 --quiet >out 2>err &
  listener=$!
  trap 'kill "$listener" 2>/dev/null || true' EXIT
  await_line 'listening on' err
  "$@" set MSH-15= MSH-16= sample.hl7 | "$@" send --to "$(sed -n 's/^listening on //p' err)" >/dev/null
  "$@" fixture ADT^A01 | "$@" send --to "$(sed -n 's/^listening on //p' err)" >/dev/null
  kill -TERM "$listener"
  wait "$listener"
  grep -q '^handled ADT^A01' out
  grep -q '^imported A 1000' out
  find "$work" -name deno.lock -exec grep -l '"npm:ms@' {} + | grep . && exit 1
  "$@" ui 2>served &
  listener=$!
  await_line '^open ' served
  deno eval --no-config 'const { origin, hash } = new URL(Deno.args[0]);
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

try() {
  set_up "${@:2}"
  use "$@"
}
