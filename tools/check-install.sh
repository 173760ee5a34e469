#!/bin/sh
# Installs a built wheel, and then the repository by its git URL, and runs each outside the checkout.
# The libraries are borrowed from the environment of the Python given, which saves fetching them again.
. "$(dirname "$0")/scratch.sh"

site='import sysconfig; print(sysconfig.get_path("purelib"))'
"$python" -m venv --without-pip env
"$python" -c "$site" >"$(env/bin/python -c "$site")/libraries.pth"
"$python" -m build --no-isolation --outdir dist "$repository" >/dev/null

for source in dist/*.whl "git+file://$repository"; do
    env/bin/python -m pip install --quiet --disable-pip-version-check --force-reinstall --no-deps "$source"
    env/bin/python -c '
import sys, neotuning, neotuning_gui
assert all(module.__file__.startswith(sys.prefix) for module in (neotuning, neotuning_gui))
assert not any("PyQt" in name for name in sys.modules)'
    env/bin/neotuning demo --out report --overwrite >/dev/null
    test -s report/report.html
    echo "Installed and ran: $source"
done
