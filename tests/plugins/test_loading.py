import os
import pickle
import subprocess
import sys
import warnings

import pytest

import neotuning as nt
from tests.builders import one_unit

ANALYSIS = '''\
import xarray as xr
import neotuning as nt

@nt.register
class Mine(nt.Analysis):
    """Zählt spikes."""
    name = "{name}"
    factor: int = {factor}

    def compute(self, trials, job):
        counts = [self.factor * len(trials.spikes(unit).spikes) for unit in trials.units]
        return xr.Dataset({{"spikes": ("unit", counts)}})
'''
DECODER = """\
import neotuning as nt

@nt.register
class Mine(nt.Decoder):
    name = "{name}"

    def log_likelihoods(self, train, labels, test): ...
"""


def analysis(name="mine", factor=1):
    return ANALYSIS.format(name=name, factor=factor)


def write(path, text):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text, encoding="utf-8")
    return path


def install(folder, module, text, target=None):
    """A package as an installer leaves it."""
    write(folder / f"{module}.py", text)
    write(folder / f"{module}-1.dist-info/METADATA", f"Metadata-Version: 2.1\nName: {module}\nVersion: 1\n")
    points = f"[neotuning.plugins]\nplugin = {target or module}\n"
    write(folder / f"{module}-1.dist-info/entry_points.txt", points)


@pytest.fixture
def trials():
    return one_unit([[0.1], [0.2], [], [0.3]], list("abab"))


def test_a_folder_adds_its_files_and_gains_none(tmp_path, trials):
    folder = tmp_path / "meine Erweiterungen é"
    # Named like a real module, which it must not replace.
    write(folder / "numpy.py", analysis())
    for ignored in ("_draft.py", "._numpy.py", "notes.txt", "old/earlier.py"):
        write(folder / ignored, "raise RuntimeError")
    before = sorted(folder.rglob("*"))
    report = nt.load_plugins(folder)
    assert ([plugin.analyses for plugin in report.loaded], report.failed) == ([("mine",)], ())
    assert nt.get_analysis("mine")(factor="2").run(trials).data["spikes"].item() == 6
    assert sorted(folder.rglob("*")) == before


def test_a_new_worker_process_understands_a_plugins_objects(tmp_path):
    nt.load_plugins(write(tmp_path / "mine.py", analysis()))
    worker = "import pickle, sys; print(pickle.load(sys.stdin.buffer).factor)"
    sent = pickle.dumps(nt.get_analysis("mine")(factor=3))
    assert subprocess.check_output([sys.executable, "-c", worker], input=sent).strip() == b"3"


BROKEN = {
    "syntax": ("def (:\n", r"SyntaxError.*broken\.py, line 1"),
    "exception": (analysis("half") + "1 / 0\n", r"ZeroDivisionError.*broken\.py, line 13"),
    "missing import": ("import made_up_library\n", "No module named 'made_up_library'"),
    "exit": (analysis("half") + "import sys; sys.exit(3)\n", r"tried to end the program \(exit 3\)"),
    "built-in analysis": (analysis("rates"), "'rates' is taken"),
    "built-in decoder": (DECODER.format(name="kde"), "'kde' is taken"),
    "built-in classifier": (DECODER.format(name="lda"), "'lda' is taken"),
    "another plugin": (analysis("first"), "'first' is taken by .*a_good"),
    "bad name": (analysis("My Analysis"), "lower-case letters"),
    "no compute": (analysis("half").replace("def compute", "def calculate"), "lacks the method compute"),
    "bad needs": (analysis("half") + "    needs = 'labels'\n", "needs is 'labels'"),
    "bad type": (analysis("half").replace("factor: int", "factor: xr.Dataset"), "type that cannot be used"),
    "bad default": (analysis("half").replace("factor: int", "factor: nt.Seconds"), "has no unit"),
    "not registered": (analysis("half").replace("@nt.register", ""), "adds nothing"),
    "not a class": ("import neotuning as nt\nnt.register(print)\n", "Only a subclass"),
    "not text": ("\0\0", "null bytes"),
}


@pytest.mark.parametrize(("text", "cause"), BROKEN.values(), ids=BROKEN)
def test_a_broken_file_is_reported_once_and_changes_nothing(tmp_path, text, cause):
    analyses, decoders = nt.available_analyses(), nt.available_decoders()
    for name, content in {"a_good": analysis("first"), "broken": text, "z_good": analysis("last")}.items():
        write(tmp_path / f"{name}.py", content)
    with pytest.warns(nt.NeotuningWarning, match=f"broken.py was skipped.*{cause}"):
        report = nt.load_plugins(tmp_path)
    assert [plugin.source for plugin in report.failed] == [str(tmp_path.resolve() / "broken.py")]
    assert list(nt.available_analyses()) == [*analyses, "first", "last"]
    assert analyses.items() <= nt.available_analyses().items() and nt.available_decoders() == decoders
    with warnings.catch_warnings(action="error", category=nt.NeotuningWarning):
        assert nt.load_plugins() == report


def test_loading_again_follows_edits(tmp_path):
    file = write(tmp_path / "mine.py", "def (:")
    assert nt.load_plugins(file).failed
    write(file, analysis(factor=1))
    assert not nt.load_plugins(file).failed
    unedited = nt.get_analysis("mine")
    nt.load_plugins(tmp_path)
    assert nt.get_analysis("mine") is unedited
    write(file, analysis("renamed", factor=2))
    nt.load_plugins()
    assert "mine" not in nt.available_analyses() and nt.get_analysis("renamed")().factor == 2


def test_the_environment_names_folders(tmp_path, monkeypatch):
    write(tmp_path / "named/mine.py", analysis())
    write(tmp_path / "stray.py", analysis("stray"))
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("NEOTUNING_PLUGINS", os.pathsep.join(["", str(tmp_path / "named"), "gone", ""]))
    with pytest.warns(nt.NeotuningWarning, match="gone.*named in NEOTUNING_PLUGINS"):
        found = nt.available_analyses()
    assert "mine" in found and "stray" not in found


def test_a_package_in_the_working_folder_is_not_run(tmp_path, monkeypatch):
    install(tmp_path, "made_up_stray", analysis("stray"))
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    assert "stray" not in nt.available_analyses()


@pytest.mark.parametrize(("place", "message"), [("nowhere", "neither a folder"), ("", "is empty")])
def test_a_wrong_folder_is_an_error(place, message):
    with pytest.raises(nt.InputError, match=message):
        nt.load_plugins(place)
    assert not nt.load_plugins().failed


def test_entry_points_name_modules_or_classes_and_may_be_broken(tmp_path, monkeypatch):
    install(tmp_path, "made_up_module", analysis("one") + "nt.get_analysis('rates')\n")
    install(tmp_path, "made_up_class", analysis("two").replace("@nt.register", ""), "made_up_class:Mine")
    install(tmp_path, "made_up_exit", analysis("three") + "raise SystemExit\n")
    install(tmp_path, "made_up_typo", "", "made_up_tpyo")
    monkeypatch.syspath_prepend(tmp_path)
    with pytest.warns(nt.NeotuningWarning, match="package made_up_(exit|typo).*was skipped") as caught:
        found = nt.available_analyses()
    assert len(caught) == 2
    assert {"one", "two", "three"} & set(found) == {"one", "two"}


def test_a_result_opens_without_its_plugin(tmp_path, trials):
    file = write(tmp_path / "mine.py", analysis())
    nt.load_plugins(file)
    nt.get_analysis("mine")().run(trials).save(tmp_path / "result.nc")
    write(file, analysis("other"))
    nt.load_plugins()
    result = nt.load_result(tmp_path / "result.nc")
    assert (result.name, result.data["spikes"].item(), len(result.plots())) == ("mine", 3, 1)


def test_a_default_may_be_given_as_it_is_typed():
    class Typed(nt.Analysis):
        period: nt.Window = "0s:0.5s"
        width: nt.Seconds = "0.05 s"

    period, width, _ = Typed.parameters()
    assert (period.text(period.default), width.text(width.default)) == ("0 ms:500 ms", "50 ms")
