"""Readers as plugins, and their contract."""

import shutil
import struct
import sys
from dataclasses import replace

import neo
import pytest

import neotuning as nt
from neotuning.cli import main
from neotuning.testing import check_reader
from tests.io.opening import open_one, spike_times
from tests.io.test_together import write_times
from tests.plugins.test_examples import PLUGINS
from tests.workflow.support import computed, no_figures  # noqa: F401

EXAMPLE = PLUGINS / "lab_spikes.py"


@pytest.fixture
def sample(tmp_path):
    records = [struct.pack("<QH", tick, 0 if tick % 2000 == 0 else 3) for tick in range(2000, 19000, 100)]
    path = tmp_path / "data" / "day.spk"
    path.parent.mkdir()
    path.write_bytes(b"LABSPK1\n" + struct.pack("<dQ", 1000, 20000) + b"".join(records))
    return path


@pytest.fixture
def example():
    assert [plugin.readers for plugin in nt.load_plugins(EXAMPLE).loaded] == [("lab_spikes",)]
    return nt.readers()["lab_spikes"]


def test_the_example_keeps_the_contract_and_has_a_typed_option(example, sample):
    check_reader(example, sample)
    assert spike_times(open_one(sample.parent))["3"][:2] == [2.1, 2.2]
    assert spike_times(open_one(sample, options={"sampling_rate": "2kHz"}))["3"][:2] == [1.05, 1.1]
    with pytest.raises(nt.InputError) as caught:
        nt.read(sample, options={"sampling_rate": "fast"})
    assert caught.value.note.remedies == (nt.Remedy("options.sampling_rate"),)


def test_the_command_line_has_it(sample, capsys):
    assert main(["info", str(sample), "--plugins", str(EXAMPLE)]) == 0
    assert "read as lab_spikes" in capsys.readouterr().out
    for group in ("readers", "plugins"):
        assert main(["list", group]) == 0
        assert "lab_spikes" in capsys.readouterr().out


def test_a_batch_notices_an_edited_reader(sample, tmp_path, computed, no_figures):  # noqa: F811
    plugin = tmp_path / "plugin.py"
    shutil.copy(EXAMPLE, plugin)
    definition = nt.TrialDefinition(align="stimulus", window="0s:0.5s")
    recipe = nt.Recipe(sources=sample.parent, definition=definition, analyses=[nt.Rates(step="250ms")])
    for edit in ("", "", "# edited\n"):
        plugin.write_text(plugin.read_text() + edit)
        nt.load_plugins(plugin)
        assert nt.run_batch(recipe, tmp_path / "out")["status"].tolist() == ["done"]
    assert len(computed) == 2 and "load_plugins" in recipe.to_script()


@pytest.mark.parametrize("failure", [lambda path: 1 / 0, lambda path: sys.exit(1)])
def test_a_broken_reader_does_not_stop_other_files(tmp_path, failure):
    nt.register(nt.Reader("broken", "Broken", failure, failure, rank=0))
    with pytest.warns(nt.NeotuningWarning) as caught:
        (block,) = nt.read(write_times(tmp_path / "a.csv").parent)
    assert block.annotations["reader"] == "spike_table"
    assert "broken_reader" in {nt.Note(warning.message.args[0]).code for warning in caught}
    with pytest.raises(nt.InputError, match="could not be read as broken"):
        nt.read(tmp_path / "a.csv", reader="broken")


@pytest.mark.parametrize(
    "edit",
    [
        lambda text: text + "1 / 0",
        lambda text: text.replace('"lab_spikes"', '"phy"'),
        lambda text: text.replace('(".spk",)', '".spk"'),
    ],
)
def test_a_plugin_that_fails_leaves_no_reader(tmp_path, edit):
    before = nt.readers()
    (tmp_path / "plugin.py").write_text(edit(EXAMPLE.read_text()))
    with pytest.warns(nt.NeotuningWarning, match="was skipped"):
        nt.load_plugins(tmp_path)
    assert nt.readers() == before


def test_broken_promises_are_named(example, sample):
    held = []

    def then(action):
        return lambda request: (example.read(request), action(request.path))[0]

    def careless(request):
        return example.read(request) if example.recognises(request.path) else [][0]

    for changes, promise in [
        ({"recognises": lambda path: False}, "recognise its sample"),
        ({"recognises": lambda path: True}, "leave other files alone"),
        ({"read": lambda request: example.read(request)[0]}, "read its sample"),
        ({"read": then(lambda path: path.with_suffix(".cache").touch())}, "unchanged and closed"),
        ({"read": then(lambda path: held.append(path.open("rb")))}, "unchanged and closed"),
        ({"read": careless}, "answer damage"),
    ]:
        with pytest.raises(AssertionError, match=promise):
            check_reader(replace(example, name="faulty", rank=nt.Rank.FORMAT - 1, **changes), sample)
        assert "faulty" not in nt.readers()
    for file in held:
        file.close()


def test_neos_complaint_comes_without_all_the_spike_times(tmp_path):
    def read(request):
        return [neo.SpikeTrain(list(range(100)), units="s", t_stop=60)]

    nt.register(nt.Reader("late", "Late", lambda path: False, read))
    with pytest.raises(nt.InputError, match="The last spike is after t_stop"):
        nt.read(write_times(tmp_path / "a.csv"), reader="late")
