"""Behaviour from tables, MATLAB, NWB and NIX files, and recordings that have no trials."""

from datetime import UTC, datetime

import neo
import numpy as np
import pandas as pd
import pytest
import quantities as pq
from scipy.io import savemat

import neotuning as nt
from neotuning.cli import main
from neotuning.core.measures import in_unit
from neotuning.recording.convert import as_recording
from neotuning.trials.behaviour import behaviour_of

TIMES = np.arange(2500) / 25
X = (50 + 50 * np.sin(TIMES)).round(3)


def spike_times(seed, start=0, stop=100):
    return np.sort(np.random.default_rng(seed).uniform(start, stop, 1000)).round(4)


@pytest.fixture
def spikes(tmp_path):
    rows = [pd.DataFrame({"unit": unit, "time_s": spike_times(unit)}) for unit in range(3)]
    pd.concat(rows).to_csv(tmp_path / "spikes.csv", index=False)
    return tmp_path / "spikes.csv"


def source(spikes, columns, options=None, **csv):
    pd.DataFrame(columns).to_csv(spikes.with_name("track.csv"), index=False, **csv)
    return nt.Source(path=spikes, signals="{folder}/track.csv", signals_options=options or {})


def signals(source):
    return as_recording(source.read()[0]).signals


@pytest.mark.parametrize(
    ("timing", "options", "csv"),
    [
        ({"time (s)": TIMES}, {}, {}),
        ({"time (s)": TIMES}, {}, {"sep": ";", "decimal": ","}),
        ({"Timestamp_ms": TIMES * 1000, "frame": np.arange(2500)}, {}, {"sep": "\t"}),
        ({"video_time": TIMES * 1000}, {"time_unit": "ms"}, {}),
        ({"time (s)": TIMES - 500}, {"offset": "500 s"}, {}),
        ({"frame": 1 + np.arange(2500)}, {"sampling_rate": "25Hz"}, {}),
        ({}, {"sampling_rate": "25Hz"}, {}),
        ({"clock_s": TIMES}, {"time": "clock"}, {}),
    ],
)
def test_every_way_to_tell_the_time_gives_the_same_signal(spikes, timing, options, csv):
    found = signals(source(spikes, timing | {"x (cm)": X, "hd (deg)": X}, options, **csv))
    assert [(name, found[name].unit) for name in found] == [("x", "cm"), ("hd", "degrees")]
    np.testing.assert_allclose(found["x"].times, TIMES, atol=1e-9)
    np.testing.assert_array_equal(found["x"].values, X)


def test_blanks_words_and_infinities_are_missing_and_a_column_of_words_is_named(spikes):
    cells = X.astype(object)
    cells[[3, 4, 5, 6]] = "", "lost", "inf", "NaN"
    columns = {"time_s": TIMES, "x": cells, "moving": X > 50, "state": "run"}
    (block,) = source(spikes, columns).read()
    found = as_recording(block).signals
    assert np.flatnonzero(np.isnan(found["x"].values)).tolist() == [3, 4, 5, 6]
    np.testing.assert_array_equal(found["moving"].values, X > 50)
    assert any("hold words, and are no signals: state" in note for note in block.annotations["notes"])


@pytest.mark.parametrize(
    ("columns", "code", "way_out"),
    [
        ({"time": TIMES, "x": X}, "no_time_unit", "time_unit"),
        ({"x": X, "y": X}, "no_signal_times", "signals_options.time"),
        ({"time_s": TIMES * 1000, "x": X}, "other_clock", "signals_options.time_unit"),
        ({"time_s": np.arange(2500.0), "x": X}, "other_clock", "signals_options.time_unit"),
        ({"time_s": TIMES + 500, "x": X}, "other_clock", "signals_options.offset"),
        ({"time_s": TIMES % 10, "x": X}, "signal_times_restart", None),
        ({"time_s": np.repeat(TIMES[::2], 2), "x": X}, "signal_times_repeat", None),
    ],
)
def test_times_that_cannot_be_the_spikes_are_refused(spikes, columns, code, way_out):
    with pytest.raises(nt.InputError) as refusal:
        source(spikes, columns).read()
    note = refusal.value.note
    assert (note.code, note.remedies[0].setting if note.remedies else None) == (code, way_out)


def test_signals_may_share_the_clock_of_the_events(spikes):
    pd.DataFrame({"time_s": [1.0, 5.0], "code": 1}).to_csv(spikes.with_name("events.csv"), index=False)
    shifted = source(spikes, {"time_s": TIMES - 2, "x": X}).replace(
        events="{folder}/events.csv", offset="2 s"
    )
    with pytest.raises(nt.InputError, match="could be on either"):
        shifted.read()
    found = signals(shifted.replace(signals_options={"clock": "events"}))
    np.testing.assert_allclose(found["x"].times, TIMES, atol=1e-9)


def test_a_matlab_matrix_is_one_series(spikes):
    savemat(spikes.with_name("hand.mat"), {"time": TIMES, "handVel": np.vstack([X, -X]), "rate": 25})
    found = signals(nt.Source(path=spikes, time_unit="s", signals=spikes.with_name("hand.mat")))
    assert found.series == {"handVel": ["handVel_x", "handVel_y"]}
    np.testing.assert_array_equal(found["handVel_y"].values, -X)


def test_nwb_behaviour_has_its_scale_its_unit_and_a_name_of_its_own(tmp_path):
    import pynwb
    from pynwb.behavior import CompassDirection, Position, SpatialSeries

    nwb = pynwb.NWBFile("run", "1", datetime(2020, 1, 1, tzinfo=UTC))
    nwb.add_unit(spike_times=spike_times(0))
    bare = {"name": "SpatialSeries", "reference_frame": "corner"}
    place = SpatialSeries(data=np.column_stack([X, 2 * X]), timestamps=TIMES, conversion=0.01, **bare)
    heading = SpatialSeries(data=X / 20, rate=25.0, starting_time=1.0, **bare)
    module = nwb.create_processing_module("behavior", "")
    module.add([Position(spatial_series=place), CompassDirection(spatial_series=heading)])
    nwb.add_acquisition(pynwb.TimeSeries(name="wheel", data=X, unit="n.a.", timestamps=TIMES))
    with pynwb.NWBHDF5IO(tmp_path / "run.nwb", "w") as io:
        io.write(nwb)
    found = signals(nt.Source(path=tmp_path / "run.nwb"))
    units = {"wheel": "", "CompassDirection": "radians", "Position_x": "meters", "Position_y": "meters"}
    assert {name: found[name].unit for name in found} == units
    np.testing.assert_allclose(found["Position_y"].values, X / 50)
    np.testing.assert_allclose(found["CompassDirection"].times, TIMES + 1)
    assert list(signals(nt.Source(path=tmp_path / "run.nwb", options={"signals": "wheel"}))) == ["wheel"]


def test_nix_gives_its_behaviour_and_not_its_voltages(tmp_path):
    segment, block = neo.Segment(), neo.Block()
    segment.spiketrains.append(neo.SpikeTrain(spike_times(0), 100, "s"))
    for name, unit in (("speed", "cm/s"), ("lfp", "mV")):
        segment.analogsignals.append(neo.AnalogSignal(X, unit, sampling_rate=25 * pq.Hz, name=name))
    block.segments.append(segment)
    with neo.NixIO(str(tmp_path / "run.nix"), "ow") as io:
        io.write_block(block)
    found = signals(nt.Source(path=tmp_path / "run.nix"))
    assert [(name, found[name].unit) for name in found] == [("speed", "cm/s")]


def test_a_recipe_without_trials_keeps_its_signals_and_tests(spikes):
    own = source(spikes, {"time_s": TIMES, "x": X}).replace(signals=spikes.with_name("track.csv"))
    definition = nt.TrialDefinition(where={"x": ">20"}, units=["1"], recorded="10s:60s")
    nt.Recipe(sources=[own], definition=definition).save(file := spikes.with_name("run.toml"))
    assert '"track.csv"' in file.read_text()
    trials = nt.Recipe.load(file).trials()
    (behaviour,) = behaviour_of(trials)
    assert (trials.has_trials, trials.signals, trials.units) == (False, ("x",), ("1",))
    assert (behaviour.where, behaviour.intervals.tolist()) == (("x>20",), [[10, 60]])
    with pytest.raises(nt.InputError, match=r"rates needs trials. spikes: Say what the trials are"):
        nt.Rates().run(trials)


def test_a_test_of_a_signal_is_not_passed_over_by_an_analysis_of_trials(spikes):
    table = pd.DataFrame({"start": np.arange(5.0, 90, 5)})
    blocks = source(spikes, {"time_s": TIMES, "x": X}).read()
    trials = nt.TrialSet.from_neo(blocks, trials=table, time_unit="s", window="0s:1s").select(x=">20")
    with pytest.raises(nt.InputError, match="x>20 is a test of a signal"):
        nt.Rates().run(trials)


def test_a_pause_of_many_units_is_no_time_spent(tmp_path):
    times = [spike_times(unit) for unit in range(10)]
    rows = [pd.DataFrame({"unit": n, "time_s": t[(t < 40) | (t > 60)]}) for n, t in enumerate(times)]
    pd.concat(rows).to_csv(tmp_path / "spikes.csv", index=False)
    trials = nt.Recipe(sources=[source(tmp_path / "spikes.csv", {"time_s": TIMES, "x": X})]).trials()
    np.testing.assert_allclose(behaviour_of(trials)[0].intervals.ravel()[1:3], [40, 60], atol=0.1)
    assert any("All units pause together" in note for note in trials.notes)


def test_the_real_track(shared):
    folder = shared / "data/questions/track"
    own = nt.Source(path=folder / "spikes.csv", time_unit="s", signals=folder / "behaviour.csv")
    summary = nt.summarize(own.read(), own)
    assert [(one["name"], one["n_samples"]) for one in summary["signals"]] == [
        (name, 118_964) for name in ("x", "y", "position", "speed")
    ]
    assert (round(summary["signals"][2]["start"]), round(summary["signals"][2]["stop"])) == (4430, 5350)
    assert "run signal_tuning" in summary["command"] and "signal=position" in summary["command"]


def test_a_recipe_looks_for_the_behaviour_of_the_other_recording(tmp_path):
    def signals_for(own, files, other):
        recipe = nt.Recipe(sources=nt.Source(path=tmp_path / own, signals=[tmp_path / one for one in files]))
        paths = (
            recipe.with_paths(tmp_path / other)
            .sources[0]
            .signal_paths(neo.Block(file_origin=tmp_path / other))
        )
        return [path.relative_to(tmp_path).as_posix() for path in paths]

    files = ["mon/track.csv", "mon/rat1_hd.csv"]
    assert signals_for("mon/rat1.nex", files, "tue/rat2.nex") == ["tue/track.csv", "tue/rat2_hd.csv"]
    with pytest.warns(nt.NeotuningWarning, match="for another recording"):
        assert signals_for("mon/rat1.nex", files[:1], "mon/rat2.nex") == files[:1]


def test_the_command_line_takes_angles_and_tests_for_the_signals(spikes, tmp_path):
    source(spikes, {"time_s": TIMES, "heading": 3.6 * X, "speed": X[::-1]})
    words = [
        "run",
        "signal_tuning",
        spikes,
        "--signals",
        spikes.with_name("track.csv"),
        "--out",
        tmp_path / "out",
    ]
    settings = ["--set", "signal=heading", "--set", "shuffles=0", "--angles", "none", "--where", "speed>50"]
    assert not main([*map(str, words), *settings])
    data = nt.load_result(tmp_path / "out/signal_tuning.nc").data
    assert "preferred_direction" not in data
    assert data["occupancy"].sum() == pytest.approx(np.sum(X > 50) / 25, abs=0.5)


def test_the_text_of_a_unit_is_never_evaluated(monkeypatch):
    assert in_unit(2.0, "m/s", "cm/s") == 200
    monkeypatch.setattr(pq, "Quantity", None)
    assert in_unit(2.0, "m.__class__", "9**9**9") == "2 m.__class__"
