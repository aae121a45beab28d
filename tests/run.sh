#!/bin/sh
# Installs what the tests need into .venv, and runs them. Arguments go to pytest.
set -eu
cd "$(dirname "$0")/.."

# napari needs a real X server with OpenGL: Qt's offscreen platform cannot show an image.
packages="xvfb xauth fonts-dejavu-core libdbus-1-3 libegl1 libfontconfig1 libgl1 libgl1-mesa-dri
    libglib2.0-0 libglx-mesa0 libopengl0 libxcb-cursor0 libxcb-icccm4 libxcb-image0
    libxcb-keysyms1 libxcb-randr0 libxcb-render-util0 libxcb-shape0 libxcb-xfixes0
    libxkbcommon-x11-0"
python3 -c "import ensurepip" 2>/dev/null || packages="$packages python3-venv"

if command -v apt-get >/dev/null &&
    ! LC_ALL=C apt-get install --simulate --no-upgrade $packages 2>&1 | grep -q " 0 newly installed"
then
    [ "$(id -u)" = 0 ] && sudo= || sudo=sudo
    $sudo apt-get update -qq
    $sudo env DEBIAN_FRONTEND=noninteractive apt-get install -qq $packages
fi

[ -x .venv/bin/pip ] || python3 -m venv .venv
.venv/bin/pip install --quiet --constraint requirements.lock --editable ".[test]"
exec .venv/bin/pytest "$@"
