# Sourced by the checks of an installation: finds the Python given and the repository, and moves to a new folder.
set -eu

python=$(cd "$(dirname "$1")" && pwd)/$(basename "$1")
repository=$(cd "$(dirname "$0")/.." && pwd)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"
