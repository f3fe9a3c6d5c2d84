#!/usr/bin/env bash
# Runs the Python for Windows that set_up.sh made, under Wine, with these arguments.
set -euo pipefail
home="$(cd "$(dirname "$0")/../.." && pwd)/.venv/windows"

export WINEPREFIX="$home/prefix" WINEDEBUG=-all WINEPATH="Z:$home/python;Z:$home/python/Library/bin"
# conda-forge's C runtime, in place of Wine's.
export WINEDLLOVERRIDES="ucrtbase=n"
# The compiled kernels are kept apart from those for Linux.
export NUMBA_CACHE_DIR="Z:$home/numba" OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 PYTHONDONTWRITEBYTECODE=
[ -z "${ACOUSTOLAB_TEST_DATA:-}" ] || export ACOUSTOLAB_TEST_DATA="Z:$(realpath "$ACOUSTOLAB_TEST_DATA")"
unset ACOUSTOLAB_BROWSER

# Python for Windows cannot write to a Linux file as its standard output, but it can to a pipe.
wine "$home/python/python.exe" "$@" </dev/null 2>&1 | cat
