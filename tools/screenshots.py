"""Pictures of every view on real recordings, for looking over and for the manual.

    xvfb-run -s "-screen 0 1366x768x24" python -m tools.screenshots DATA OUT

DATA holds the folders `reaching`, `gdf` and `nwb` that docs/decoding.md describes.
"""

import sys
import tempfile
from pathlib import Path

from PyQt5.QtCore import Qt
from PyQt5.QtTest import QTest
from PyQt5.QtWidgets import QWidget

import neotuning as nt
from neotuning_gui.application import application, sharing_with_jobs
from neotuning_gui.dialogs.define_trials import DefineTrials
from neotuning_gui.model.population_pages import PAGES
from neotuning_gui.preferences import Preferences
from neotuning_gui.window import MainWindow
from tests.gui import user as users

RECIPES = Path(__file__).parents[1] / "resources" / "recipes"


def shoot(widget: QWidget, path: Path) -> None:
    QTest.qWait(400)
    widget.grab().save(str(path.with_suffix(".png")))


def monkey(user: users.User, data: Path, out: Path, scratch: Path) -> None:
    where = {"subject": "joe", "condition": 1}
    definition = nt.TrialDefinition(label="direction", align="PS", window="-300ms:1300ms", where=where)
    nt.Recipe(sources=[data / "reaching"], definition=definition).save(scratch / "monkey 1.toml")
    window = user.window
    user.drop(scratch / "monkey 1.toml")
    user.wait(lambda: user.session.selection)
    user.settle()
    results = user.session.results
    decoding = results.current(results.order("unit_decoding", "1")).result.data
    user.session.set_unit(decoding["p_correct"].mean("time").idxmax().item())
    user.session.set_time(0.4)
    user.choose(window.unit_view.sort_by, "MO")
    for tab in ("Unit", "Conditions", "Population"):
        user.tab(tab)
        shoot(window, out / tab.lower())
    for page in list(PAGES)[1:]:
        window.population.show_page(page)
        user.settle()
        shoot(window, out / page.lower().replace(" ", "-"))
    user.run("Tuning curve")
    shoot(window, out / "analyses")
    window.menus.set_dark(True)
    user.tab("Unit")
    shoot(window, out / "dark")
    window.menus.set_dark(False)


def other(user: users.User, recipe: str, recording: Path, out: Path) -> None:
    user.session.saved_edits = user.session.edits
    before = user.session.selection
    user.drop(RECIPES / recipe, recording)
    user.wait(lambda: user.session.selection not in (before, None))
    user.tab("Unit")
    shoot(user.window, out.with_name(f"{out.name}-unit"))
    user.click(user.window.define_button)
    user.preview()
    dialog = user.dialog(DefineTrials)
    shoot(dialog, out.with_name(f"{out.name}-trials"))
    QTest.keyClick(dialog, Qt.Key_Escape)


def main(data: Path, out: Path) -> None:
    out.mkdir(parents=True, exist_ok=True)
    users.PATIENCE = 600
    with tempfile.TemporaryDirectory() as scratch, sharing_with_jobs():
        window = MainWindow(Preferences(Path(scratch, "settings.ini")))
        window.show()
        window.resize(1366, 740)
        user = users.User(window)
        shoot(window, out / "start")
        other(user, "gdf_event_codes.toml", next(data.glob("gdf/*.gdf")), out / "gdf")
        other(user, "nwb_lick_direction.toml", next(data.glob("nwb/sub-*.nwb")), out / "nwb")
        user.session.saved_edits = user.session.edits
        window.opener.close()
        monkey(user, data, out, Path(scratch))
        user.session.close()


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    qt = application()
    main(*(Path(argument).absolute() for argument in sys.argv[1:]))
