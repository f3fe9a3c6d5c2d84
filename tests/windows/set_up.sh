#!/usr/bin/env bash
# Makes .venv/windows: a Wine prefix, and Python for Windows with the product. For Debian on x86-64.
set -euo pipefail
cd "$(dirname "$0")/../.."
home="$PWD/.venv/windows"

if ! command -v micromamba >/dev/null; then
  echo "Python for Windows comes from conda-forge. Install micromamba, and try again." >&2
  exit 1
fi
if ! command -v wine >/dev/null || ! command -v x86_64-w64-mingw32-gcc >/dev/null; then
  apt-get update -qq
  DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends wine wine64 gcc-mingw-w64-x86-64
fi

mkdir -p "$home"
export WINEPREFIX="$home/prefix" WINEDEBUG=-all
wine winecfg -v win10
[ -e "$home/python/python.exe" ] ||
  micromamba create --quiet --yes --platform win-64 --prefix "$home/python" --channel conda-forge python=3.11 pip
x86_64-w64-mingw32-gcc -shared -o "$WINEPREFIX/drive_c/windows/system32/bcryptprimitives.dll" \
  tests/windows/process_prng.c -ladvapi32
# As a wheel: an editable install would name paths that have no drive letter. An earlier build may hold deleted files.
rm -rf build
.venv/bin/uv pip install --quiet --python-platform x86_64-pc-windows-msvc --python-version 3.11 \
  --target "$home/python/Lib/site-packages" --reinstall-package acoustolab ".[test]"
rm -rf build
