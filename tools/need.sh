#!/bin/sh
# Installs what is missing, saying so first: need.sh [hdf5] [python] [npm] [h5dump]
set -eu

has_hdf5() { [ -n "${HDF5_DIR:-}" ] || pkg-config --exists hdf5 2>/dev/null || [ -f /usr/include/H5public.h ]; }
has_python() { python3 -c 'import ensurepip, sys, venv; sys.exit(sys.version_info < (3, 11))' 2>/dev/null; }
has_h5dump() { has h5dump; }
has_npm() { has npm; }
has() { command -v "$1" >/dev/null; }
as_root() { if [ "$(id -u)" = 0 ]; then "$@"; else sudo "$@"; fi; }

for what in "$@"; do
    "has_$what" && continue
    case $what in
    hdf5) name="libhdf5's development package" apt="libhdf5-dev pkg-config" dnf="hdf5-devel pkgconf" brew="hdf5 pkgconf" ;;
    python) name="Python 3.11 or later with venv" apt="python3 python3-venv" dnf="python3" brew="python" ;;
    h5dump) name="h5dump" apt="hdf5-tools" dnf="hdf5" brew="hdf5" ;;
    npm) name="npm" apt="npm" dnf="npm" brew="node" ;;
    esac
    # shellcheck disable=SC2086 # The lists are meant to split.
    if has apt-get; then
        echo "Missing $name. Installing it with: apt-get install $apt" >&2
        as_root apt-get update -qq
        as_root env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq $apt
    elif has dnf; then
        echo "Missing $name. Installing it with: dnf install $dnf" >&2
        as_root dnf install -y $dnf
    elif has brew; then
        echo "Missing $name. Installing it with: brew install $brew" >&2
        brew install $brew
    fi
    "has_$what" || { echo "Please install $name, and run this again." >&2; exit 1; }
done
