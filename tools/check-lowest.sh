#!/bin/sh
# Installs the lowest version that pyproject.toml allows of every dependency, and runs the main jobs on them.
. "$(dirname "$0")/scratch.sh"

"$python" - "$repository/pyproject.toml" >lowest.txt <<'END'
import sys, tomllib

with open(sys.argv[1], "rb") as file:
    project = tomllib.load(file)["project"]
extras = project["optional-dependencies"]
for requirement in (*project["dependencies"], *extras["cluster"]):
    assert ">=" in requirement, f"{requirement} has no lower bound"
    print(requirement.replace(">=", "==", 1))
END
"$python" -m venv env
env/bin/python -m pip install --quiet --disable-pip-version-check --no-compile --prefer-binary \
    --requirement lowest.txt "$repository"

env/bin/neotuning --help >/dev/null
env/bin/neotuning run --help >/dev/null
env/bin/neotuning run --no-such-flag 2>&1 | grep -q "No such option"
env/bin/neotuning demo --out report >/dev/null
test -s report/report.html
QT_QPA_PLATFORM=offscreen env/bin/python "$repository/tools/round_trip.py"
echo "Ran on the lowest declared versions."
