#!/usr/bin/env bash
# Install the Debian packages that tools/check-r.sh names, if they are missing; elsewhere, say how.
set -euo pipefail
packages=$(sed -n '/^# Debian/,/^set/s/^#   //p' "$(dirname "$0")/check-r.sh" | xargs)

if ! command -v dpkg >/dev/null; then
    command -v R >/dev/null && exit 0
    echo "The R tests need R and the equivalents of these Debian packages: $packages" >&2
    exit 1
fi
# shellcheck disable=SC2086
dpkg --status $packages >/dev/null 2>&1 && exit 0
if [ "$(id -u)" != 0 ]; then
    echo "The R tests need: sudo apt-get install $packages" >&2
    exit 1
fi
apt-get update -qq
# shellcheck disable=SC2086
DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends $packages >/dev/null
