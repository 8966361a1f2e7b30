#!/bin/sh
# Usage: examples/compare/run.sh [OUT]
# Compares twelve structures of four families from Debian's packages. Needs apt's package lists, but no root.
set -eu

here=$(cd "$(dirname "$0")" && pwd)
out=${1:-compare-example}
dockwps() { node "$here/../../dist/cli/main.js" "$@"; }

fetch_structures() (
  download=$(mktemp -d)
  trap 'rm -rf "$download"' EXIT
  (cd "$download" && apt-get download mustang-testdata theseus-examples)
  for archive in "$download"/*.deb; do dpkg -x "$archive" "$download/files"; done
  mkdir "$download/structures"
  for name in $(sed -n 's|.*filename="structures/\([^"]*\)".*|\1|p' "$here/package.xml"); do
    found=$(find "$download/files" -name "$name" -print -quit)
    cp "${found:?the Debian packages have no $name}" "$download/structures/"
  done
  mv "$download/structures" "$out/"
)

mkdir -p "$out"
[ -d "$out/structures" ] || fetch_structures
cp "$here/package.xml" "$out/"
dockwps images build tmalign structures contact-maps
dockwps compare "$out/package.xml" --out "$out/results"
