#!/bin/sh
# Installs the system packages that the tests need, on Debian and its relatives. Elsewhere it names them.
set -eu

packages="git libportaudio2 pulseaudio pulseaudio-utils libasound2-plugins gputils gpsim ngspice"
packages="$packages gcc g++ libc6-dev gcc-arm-none-eabi" # the C encoder; gcc brings the sanitizers
packages="$packages chromium mosquitto mosquitto-clients" # the console and the MQTT output
packages="$packages openssl systemd strace zsh fish" # certificates, the unit and its filter, shell completion
command -v node >/dev/null && command -v npm >/dev/null || packages="$packages nodejs npm" # the emulated Pico

if ! command -v apt-get >/dev/null; then
    echo "Some tests skip unless these, or their equivalents, are installed: $packages"
    exit 0
fi
missing=""
for package in $packages; do
    dpkg-query -W -f '${Status}' "$package" 2>/dev/null | grep -q "ok installed" || missing="$missing $package"
done
[ -n "$missing" ] || exit 0

echo "The tests need these system packages, which apt-get will now install:$missing"
as_root=""
if [ "$(id -u)" != 0 ]; then
    as_root="sudo"
    echo "That takes sudo. \`make quick\` needs none of them."
    if [ -t 0 ]; then
        printf "Install them? [y/N] "
        read -r answer || answer=""
        case "$answer" in
        [yY]*) ;;
        *) echo "Nothing was installed, so the tests that need them will skip." && exit 0 ;;
        esac
    fi
fi
# shellcheck disable=SC2086
{ $as_root apt-get update -qq &&
    $as_root env DEBIAN_FRONTEND=noninteractive apt-get install -qq --no-install-recommends $missing >/dev/null; } ||
    echo "Could not install them, so the tests that need them will skip."
