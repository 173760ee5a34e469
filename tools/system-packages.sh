#!/bin/sh
# Installs the Debian or Ubuntu packages for "viewer", "tests" or "venv" where that needs no password,
# and otherwise prints the line that does. It never fails: everything but the window works without them.

command -v dpkg-query >/dev/null || exit 0

qt="libgl1 libglib2.0-0 libfontconfig1 libfreetype6 libx11-6 libxext6 fonts-dejavu-core libdbus-1-3
    libx11-xcb1 libxkbcommon0 libxkbcommon-x11-0 libxcb-icccm4 libxcb-image0 libxcb-keysyms1 libxcb-randr0
    libxcb-render0 libxcb-render-util0 libxcb-shape0 libxcb-shm0 libxcb-sync1 libxcb-xfixes0
    libxcb-xinerama0 libxcb-xkb1"
case "$1" in
    venv) wanted="python3-venv" ;;
    tests) wanted="$qt xvfb xauth xdotool git" ;;
    *) wanted="$qt" ;;
esac

installed() {
    dpkg-query --show --showformat '${db:Status-Status}\n' "$1" 2>/dev/null | grep -qx installed
}

missing=""
for package in $wanted; do
    # Newer releases add t64 to some names, and still install them by the old one.
    installed "$package" || installed "${package}t64" || missing="$missing $package"
done
[ -z "$missing" ] && exit 0

sudo=""
[ "$(id -u)" -eq 0 ] || sudo="sudo -n"
if $sudo true 2>/dev/null; then
    echo "Installing:$missing"
    $sudo apt-get update -qq
    $sudo env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends $missing >/dev/null &&
        exit 0
fi
echo "Some system packages are missing. To install them, run:"
echo "    sudo apt-get update && sudo apt-get install -y$missing"
