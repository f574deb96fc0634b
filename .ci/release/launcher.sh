#!/bin/sh
# Runs hlo on the Deno beside this file. Link to this file from anywhere, but do not move it.
self=$0
case $self in */*) ;; *) self=./$self ;; esac
while [ -L "$self" ]; do
  target=$(readlink "$self") || exit 2
  case $target in /*) self=$target ;; *) self=${self%/*}/$target ;; esac
done
here=${self%/*}
if [ ! -x "$here/deno" ]; then
  echo "error: cannot start $here/deno" >&2
  echo "  Keep hlo in the folder that it was unpacked in, and link to it." >&2
  exit 2
fi

# Deno must be able to name a cache, though it need not be able to write there.
[ -n "${HOME-}${XDG_CACHE_HOME-}${DENO_DIR-}" ] || export DENO_DIR="$here/cache"
export DENO_NO_UPDATE_CHECK=1

# A flag in HLO_DENO_FLAGS replaces ours of that name. Deno refuses --allow-all beside another permission.
set -f
flags=
for flag in @FLAGS@; do
  for own in ${HLO_DENO_FLAGS-}; do
    case ${own%%=*}:$flag in "${flag%%=*}":* | -A:--allow-* | --allow-all:--allow-*) continue 2 ;; esac
  done
  flags="$flags $flag"
done
exec "$here/deno" run $flags ${HLO_DENO_FLAGS-} "$here/lib/cli/main.js" "$@"
