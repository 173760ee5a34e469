import h5py
import numpy as np
import pytest
import quantities as pq
from pynwb import TimeSeries
from pynwb.behavior import BehavioralEvents, Position
from pynwb.misc import Units

from neotuning.core.errors import InputError
from tests.io.opening import (
    channels,
    kinds,
    limits,
    notes,
    open_one,
    read_quietly,
    recorded,
    spike_times,
    trains,
)
from tests.io.writers import new_nwb, save_nwb, write_nwb

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning:pynwb")

STARTS = np.arange(10) * 5.0
LAGS = np.linspace(0.5, 1.4, 10)


def test_units_keep_their_ids_and_columns(tmp_path):
    columns = {"quality": ["good", "noise", "mua"], "depth": [1.5, 2.5, 3.5], "unit": ["a", "b", "c"]}
    block = open_one(write_nwb(tmp_path / "a.h5", {17: [2.0, 1.0], 4: [3.0], 9: []}, unit_columns=columns))
    assert spike_times(block) == {"17": [1, 2], "4": [3], "9": []}
    assert kinds(block) == {"17": "sorted", "4": "noise", "9": "sorted"}
    assert {"depth": 2.5, "unit_in_file": "b"}.items() <= trains(block)["4"].annotations.items()


def test_units_under_processing(tmp_path):
    for name, with_main in (("a", False), ("b", True)):
        nwb, units = new_nwb(), Units(name="curated")
        units.add_unit(spike_times=[1.0], waveform_mean=np.zeros(8))
        nwb.create_processing_module("ecephys", "").add(units)
        if with_main:
            nwb.add_unit(spike_times=[2.0])
        save_nwb(tmp_path / f"{name}.nwb", nwb)
    assert spike_times(open_one(tmp_path / "a.nwb")) == {"0": [1]}
    both = open_one(tmp_path / "b.nwb")
    assert spike_times(both) == {"0": [2], "ecephys_curated#0": [1]}
    assert "units_table" in notes(both)
    assert spike_times(open_one(tmp_path / "b.nwb", options={"units_table": "ecephys/curated"})) == {"0": [1]}


def test_observed_and_invalid_intervals(tmp_path):
    spikes = {1: [1.0, 12.0, 25.0], 2: [8.0, 9.0]}
    observed = {1: [(0, 10), (20, 30)], 2: [(-1, 1)]}
    block = open_one(write_nwb(tmp_path / "a.nwb", spikes, obs_intervals=observed, invalid_times=[(4, 5)]))
    assert trains(block)["1"].annotations["recorded"].magnitude.tolist() == [[0, 4], [5, 10], [20, 30]]
    assert "recorded" not in trains(block)["2"].annotations
    assert "obs_intervals of units 2" in notes(block)
    assert recorded(block).ravel()[1:3].tolist() == [4, 5]


@pytest.fixture(scope="module")
def trials_file(tmp_path_factory):
    table = {
        "start_time": STARTS,
        "stop_time": STARTS + 3,
        "cue_time": np.where(STARTS == 10, np.nan, STARTS + LAGS),
        "go": STARTS + LAGS,
        "reward_time": STARTS + 3.5,
        "touch_time": np.where(STARTS % 10, 0, STARTS + LAGS),
        "target_on_time": LAGS,
        "reaction_time": LAGS,
        "tone_time": LAGS * 1000,
        "contrast": LAGS,
        "side": ["left", "right"] * 5,
    }
    return write_nwb(tmp_path_factory.mktemp("nwb") / "a.nwb", {1: [7.0, 8.0]}, table)


def test_which_columns_are_events(trials_file):
    block = open_one(trials_file)
    (table,) = block.segments[0].epochs
    columns = table.array_annotations
    events = {name for name, values in columns.items() if isinstance(values, pq.Quantity)}
    assert events == {"cue_time", "go", "reward_time", "touch_time", "target_on_time"}
    np.testing.assert_allclose(columns["target_on_time"].magnitude, STARTS + LAGS)
    np.testing.assert_allclose(columns["go"].magnitude, STARTS + LAGS)
    assert np.isnan(columns["touch_time"]).tolist() == [False, True] * 5
    assert columns["side"].tolist() == ["left", "right"] * 5
    assert "target_on_time count from start_time" in notes(block)
    assert "tone_time were kept as plain numbers" in notes(block)
    assert limits(block) == (0, 48)


def test_the_user_can_say_which_clock(trials_file):
    (table,) = open_one(trials_file, options={"relative": "reaction_time"}).segments[0].epochs
    np.testing.assert_allclose(table.array_annotations["reaction_time"].magnitude, STARTS + LAGS)
    with pytest.raises(InputError, match="Did you mean 'cue_time'"):
        read_quietly(trials_file, options={"absolute": "cue_tim"})


def test_other_tables_and_events_without_units(tmp_path):
    nwb, position, behaviour = new_nwb(), Position(), BehavioralEvents()
    position.create_spatial_series("hand", np.zeros((5, 2)), reference_frame="table", rate=10.0)
    behaviour.add_timeseries(TimeSeries(name="licks", data=[1.0, 2.0], unit="port", timestamps=[3.0, 4.0]))
    nwb.add_acquisition(position)
    nwb.add_acquisition(behaviour)
    nwb.add_epoch(0.0, 9.0)
    gratings = nwb.create_time_intervals("gratings", "")
    gratings.add_column("press_times", "", index=True)
    gratings.add_interval(1.0, 2.0, tags=["a", "b"], press_times=[1.2, 1.4])
    gratings.add_interval(3.0, 4.0, tags=[], press_times=[])
    block = open_one(save_nwb(tmp_path / "a.nwb", nwb))
    tables = {epoch.name: epoch for epoch in block.segments[0].epochs}
    assert set(tables) == {"epochs", "gratings"}
    assert tables["gratings"].array_annotations["tags"].tolist() == ["a, b", ""]
    assert channels(block) == {"press_times": [(1.2, ""), (1.4, "")], "licks": [(3, "1"), (4, "2")]}


def test_events_tables(tmp_path):
    nwb = new_nwb()
    if not hasattr(nwb, "create_events_table"):
        pytest.skip("this pynwb has no events tables")
    table = nwb.create_events_table(name="cues", description="cues")
    table.add_column("code", "")
    table.add_column("size", "")
    table.add_row(timestamp=2.0, code=11, size=0.5)
    block = open_one(save_nwb(tmp_path / "a.nwb", nwb))
    assert channels(block) == {"cues": [(2, "11")]}
    assert block.segments[0].epochs[0].array_annotations["size"].tolist() == [0.5]


def test_nwb_1_and_other_hdf5_are_refused(tmp_path):
    with h5py.File(tmp_path / "old.nwb", "w") as file:
        file["nwb_version"] = "NWB-1.0.5"
    with pytest.raises(InputError, match="NWB 1 file"):
        read_quietly(tmp_path / "old.nwb")
    h5py.File(tmp_path / "other.nwb", "w").close()
    with pytest.raises(InputError, match="is not an NWB file"):
        read_quietly(tmp_path / "other.nwb")


def test_any_series_can_be_named_as_events(tmp_path):
    from pynwb import TimeSeries

    nwb = new_nwb()
    nwb.add_unit(spike_times=[1.0])
    nwb.add_stimulus(TimeSeries(name="tone", data=[4, 8], timestamps=[0.5, 1.5], unit="kHz"))
    path = save_nwb(tmp_path / "a.nwb", nwb)
    assert channels(open_one(path)) == {}
    assert channels(open_one(path, options={"events": "tone"})) == {"tone": [(0.5, "4"), (1.5, "8")]}
    with pytest.raises(InputError, match="Available: tone"):
        open_one(path, options={"events": "beep"})


def test_trials_that_neo_wrote_do_not_pass_for_neurons(tmp_path):
    columns = {"_name": ["a", "a"], "segment": ["trial 1", "trial 2"], "block": ["day", "day"]}
    with pytest.raises(InputError, match="2 Segments"):
        open_one(write_nwb(tmp_path / "a.nwb", {0: [0.1], 1: [0.2]}, unit_columns=columns))
