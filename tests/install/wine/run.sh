#!/usr/bin/env bash
# Unpacks the Windows archive, and runs sample.ts against its hlo.exe under Wine. It needs no display and no network.
# Usage: run.sh ARCHIVE.zip [flags of deno test]
# Debian's packages: wine wine64 gcc-mingw-w64-x86-64-win32 python3 openssl bsdutils
set -euo pipefail
archive=$(realpath "${1:?name the Windows archive}")
here=$(dirname "$(realpath "$0")")
scratch=$(mktemp -d)
export WINEPREFIX="$scratch/prefix" WINEDEBUG=-all WINEDLLOVERRIDES="mscoree=;mshtml=;winemenubuilder.exe="
export LC_ALL=C.UTF-8 PATH="/usr/lib/wine:$PATH"
unset DISPLAY WAYLAND_DISPLAY DENO_CERT
# This server is that of our own prefix alone.
trap 'wineserver --kill || true; wineserver --wait; rm -rf "$scratch"' EXIT

# Wine's services start here and stay. Started by a command of the sample, they would keep its pipes open.
mkdir "$WINEPREFIX"
wineserver --persistent
wine64 winecfg -v win10 </dev/null >/dev/null 2>&1

compile() { x86_64-w64-mingw32-gcc -Os -s -Wall -Werror "$@"; }
shim="$WINEPREFIX/drive_c/windows/system32/bcryptprimitives.dll"
[ -e "$shim" ] || compile -shared -o "$shim" "$here/wine_8.c" -lbcrypt
compile -o "$WINEPREFIX/drive_c/windows/hold.exe" "$here/hold.c"

python3 -m zipfile --extract "$archive" "$WINEPREFIX/drive_c/Program Files"
mv "$WINEPREFIX/drive_c/Program Files"/hlo* "$WINEPREFIX/drive_c/Program Files/hlo"
WINEPATH='C:\Program Files\hlo' deno test -A --no-check --lock="$here/../../deno.lock" "${@:2}" "$here/sample.ts"
