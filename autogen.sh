#!/bin/sh
# Makes the configure script in a git checkout. A release tarball has one already.
set -eu
cd "$(dirname "$0")"
mkdir -p m4
exec autoreconf --install
