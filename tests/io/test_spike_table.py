import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from neotuning.core.errors import InputError
from neotuning.io.read import read
from neotuning.io.registry import matching_readers
from neotuning.trials.definition import TrialDefinition

pytestmark = pytest.mark.filterwarnings("ignore::neotuning.core.errors.NeotuningWarning")


def opened(folder, content, name="spikes.csv", time_unit="s", reader=None, **options):
    path = folder / name
    path.write_text(content if isinstance(content, str) else content.to_csv(index=False), encoding="utf-8")
    return read(path, time_unit=time_unit, reader=reader, options=options)


def trains(blocks):
    return {
        train.annotations["unit"]: train.magnitude.tolist() for train in blocks[0].segments[0].spiketrains
    }


def notes(blocks):
    return " ".join(blocks[0].annotations["notes"])


def within_trials(n_trials=6, n_spikes=12, units="ab"):
    random = np.random.default_rng(0)
    rows = [
        (unit, trial, "LR"[trial % 2], time)
        for unit in units
        for trial in range(1, n_trials + 1)
        for time in random.uniform(0, 0.98, n_spikes).round(4)
    ]
    return pd.DataFrame(rows, columns=["unit", "trial", "side", "time"])


@pytest.mark.parametrize(
    "content",
    [
        "unit,time\nn2,0.5\nn1,1200.5\nn1,0.25\n",
        "Spike Times (ms);Cluster ID;amplitude\n500;n2;3\n1 200 500;n1;4\n250,0;n1;5\n",
        "NEURON\tt_sec\nn2\t0.5\nn1\t1200.5\nn1\t0.25\n",
        "n1,n2\n0.25,0.5\n1200.5,\n",
        'unit,spike_times\nn1,"[0.25, 1200.5]"\nn2,[0.5]\n',
    ],
)
def test_usual_layouts(tmp_path, content):
    assert trains(opened(tmp_path, content)) == {"n1": [0.25, 1200.5], "n2": [0.5]}


def test_units_keep_their_columns_and_numbers_that_recur_across_channels_stay_apart(tmp_path):
    blocks = opened(tmp_path, "channel,unit,quality,time\n1,1,good,0.1\n2,1,noise,0.2\n1,1,good,0.3\n")
    assert trains(blocks) == {"1-1": [0.1, 0.3], "2-1": [0.2]}
    assert blocks[0].segments[0].spiketrains[1].annotations["unit_kind"] == "noise"


@pytest.mark.parametrize("header", ["trial,time,direction", "go,direction,x", "start,stop,cell"])
def test_a_trial_table_is_not_a_spike_list(tmp_path, header):
    with pytest.raises(InputError, match="table of trials"):
        opened(tmp_path, f"{header}\n1,2.5,0\n2,7.5,90\n".replace("trial,time", "trial,onset"))
    (tmp_path / "trials.csv").write_text(f"{header}\n1,2.5,0\n2,7.5,90\n")
    assert matching_readers(tmp_path / "trials.csv") == []


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("unit,time\n1,0.5\n,0.7\n", "line 3: this spike has no 'unit'"),
        ("unit,cluster,time\n1,2,0.5\n", "any of unit, cluster"),
        ("unit,time,count\n1,0.0,0\n1,0.1,3\n", "binned counts"),
        ("unit1,unit2\n" + "0,1\n1,0\n" * 20, "counts or rates"),
        ("unit,time\n", "no rows"),
    ],
)
def test_doubtful_lists_are_refused(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        opened(tmp_path, content)


def test_the_time_unit_is_asked_for_and_an_unlikely_one_noted(tmp_path):
    content = "unit,time\n" + "".join(f"1,{100 * n}\n" for n in range(50))
    with pytest.raises(InputError, match="time_unit="):
        opened(tmp_path, content, time_unit=None)
    assert "Check the time unit" in notes(opened(tmp_path, content, time_unit="s"))
    assert trains(opened(tmp_path, content, time_unit=None, sampling_rate="20kHz"))["1"][2] == 0.01


def test_limits_admit_the_natural_window_and_can_be_stated(tmp_path):
    blocks = opened(tmp_path, within_trials())
    trials = TrialDefinition(label="side", window="0s:1s").apply(blocks)
    assert (trials.n_trials, trials.classes) == (6, ("L", "R"))
    assert "0 to 1 s is taken as recorded" in notes(blocks)
    with pytest.raises(InputError, match="outside the recording"):
        TrialDefinition(window="0s:2s").apply(blocks)
    stated = opened(tmp_path, within_trials(), start="-1s", stop="2s")
    assert TrialDefinition().apply(stated).window == (-1, 2)


def test_skipped_trial_numbers_are_silent_only_where_that_is_plausible(tmp_path):
    def n_trials(n_spikes, **options):
        blocks = opened(tmp_path, within_trials(n_spikes=n_spikes).query("trial != 3"), **options)
        return len(blocks[0].segments[0].epochs[0]), "have no row" in notes(blocks)

    assert n_trials(1) == (6, True)
    assert n_trials(12) == (5, True)
    assert n_trials(12, missing_trials="silent")[0] == 6
    assert n_trials(1, missing_trials="skip")[0] == 5


def test_a_row_without_a_time_is_a_silent_trial(tmp_path):
    listed = pd.concat([within_trials(), pd.DataFrame({"unit": ["a"], "trial": [7], "side": ["R"]})])
    trials = TrialDefinition(label="side").apply(opened(tmp_path, listed))
    assert np.diff(trials.spikes("a").offsets).tolist() == [12] * 6 + [0]


def test_units_whose_trials_disagree_were_recorded_apart(tmp_path):
    listed = within_trials()
    listed.loc[listed.unit == "b", "side"] = listed.side.map({"L": "R", "R": "L"})
    trials = TrialDefinition(label="side").apply(opened(tmp_path, listed))
    assert (trials.labels("a").tolist(), trials.labels("b").tolist()) == ([1, 0] * 3, [0, 1] * 3)


def test_sessions_become_recordings(tmp_path):
    listed = pd.concat([within_trials(4).assign(session="mon"), within_trials(6).assign(session="tue")])
    trials = TrialDefinition(label="side").apply(opened(tmp_path, listed))
    assert trials.unit_table["n_trials"].tolist() == [4, 4, 6, 6]


def test_a_column_that_divides_time_does_not_split_trials(tmp_path):
    listed = within_trials().assign(period=lambda rows: np.where(rows.time < 0.5, "before", "after"))
    assert TrialDefinition().apply(opened(tmp_path, listed)).n_trials == 6


@pytest.mark.parametrize("step", [0, 5])
def test_an_event_column_in_the_list_aligns_on_either_clock(tmp_path, step):
    listed = within_trials()
    shifted = listed.assign(go=step * listed.trial + 0.5, time=step * listed.trial + listed.time)
    trials = TrialDefinition(label="side", align="go", window="-0.5s:0.5s").apply(opened(tmp_path, shifted))
    expected = listed.query("unit == 'a'").sort_values(["trial", "time"]).time - 0.5
    np.testing.assert_allclose(trials.spikes("a").spikes, expected, atol=1e-9)


def test_ten_intensities_keeps_its_trials_without_spikes(shared):
    path = shared / "data/tables/ten_intensities.csv"
    trials = TrialDefinition(label="intensity").apply(read(path, time_unit="ms"))
    counts = np.diff(trials.spikes("1").offsets).reshape(10, 10)
    np.testing.assert_array_equal(counts, pd.crosstab(*pd.read_csv(path).to_numpy().T[:2]))
    assert (counts == 0).sum() == 22


def test_rows_keep_every_time_exactly_and_a_blank_row_is_a_silent_unit(tmp_path):
    blocks = opened(tmp_path, "0.1\t3600.0001\n\n0.125\t0.2\t0.25", "spikes.txt")
    assert trains(blocks) == {"1": [0.1, 3600.0001], "2": [], "3": [0.125, 0.2, 0.25]}


def test_columns_without_a_header_are_not_taken_for_rows(tmp_path):
    content = "".join(f"{n % 2} {n + 0.5}\n" for n in range(4))
    with pytest.raises(InputError, match="columns='unit,time"):
        opened(tmp_path, content, "spikes.txt")
    named = opened(tmp_path, content, "spikes.txt", reader="spike_table", columns="unit,time")
    assert trains(named) == {"0": [0.5, 2.5], "1": [1.5, 3.5]}
    assert trains(opened(tmp_path, "0.5\n0.7\n", "spikes.txt")) == {"1": [0.5, 0.7]}


@given(
    rows=st.lists(st.lists(st.floats(0, 1e5), max_size=8).map(sorted), max_size=5),
    style=st.sampled_from([(" ", "."), ("\t", "."), (",", "."), (", ", "."), (";", ","), ("\t", ",")]),
)
def test_rows_come_back(tmp_path_factory, rows, style):
    rows = [*rows, [n + 0.5 for n in range(9)]]
    content = "\n".join(style[0].join(repr(time).replace(".", style[1]) for time in row) for row in rows)
    assert list(trains(opened(tmp_path_factory.mktemp("rows"), content, "spikes.txt")).values()) == rows


@given(
    st.lists(
        st.tuples(st.integers(1, 3), st.integers(1, 4), st.integers(-500, 1500)), min_size=1, max_size=30
    )
)
def test_every_spike_stays_in_its_unit_and_trial(tmp_path_factory, rows):
    listed = pd.DataFrame(rows, columns=["unit", "trial", "time"])
    blocks = opened(
        tmp_path_factory.mktemp("list"), listed, time_unit="ms", clock="trial", start="-1s", stop="2s"
    )
    trials = TrialDefinition().apply(blocks)
    found = [
        (int(unit), number, round(time * 1000))
        for unit in trials.units
        for number, train in zip(trials.table["trial"], trials.spikes(unit).trains(), strict=True)
        for time in train
    ]
    assert sorted(found) == sorted(rows)


@pytest.mark.parametrize("header", ["id,time", "unit_label,spike_time_abs", "neuron,Zeit", "unit,onset (s)"])
@pytest.mark.parametrize("name", ["a.csv", "a.dat"])
def test_less_usual_names(tmp_path, header, name):
    blocks = opened(tmp_path, f"{header}\n1,0.1\n2,0.2\n1,0.3\n2,0.4\n", name)
    assert trains(blocks) == {"1": [0.1, 0.3], "2": [0.2, 0.4]}


def test_units_are_not_lumped_together_because_their_column_has_a_strange_name(tmp_path):
    content = "Zelle,time\n1,0.1\n2,0.2\n1,0.3\n2,0.4\n"
    with pytest.raises(InputError, match=r"'Zelle'.*option unit"):
        opened(tmp_path, content)
    assert list(trains(opened(tmp_path, content, unit="zelle"))) == ["1", "2"]
    assert trains(opened(tmp_path, content, unit="none")) == {"1": [0.1, 0.2, 0.3, 0.4]}


def test_cluster_minus_one_is_unsorted_and_a_list_pasted_twice_is_noted(tmp_path):
    (block,) = opened(tmp_path, "cluster,time\n" + "-1,0.1\n0,0.2\n" * 2)
    kinds = {train.name: train.annotations.get("unit_kind") for train in block.segments[0].spiketrains}
    assert kinds == {"-1": "unsorted", "0": None}
    assert "2 of 4 spikes repeat" in block.annotations["notes"][0]


@pytest.mark.parametrize("column", ["probe", "TT", "area", "animal"])
def test_unit_numbers_that_start_again_elsewhere(tmp_path, column):
    (tmp_path / "a.csv").write_text(f"{column},cluster,time_s\nA,1,1\nB,1,2\nB,2,3\n", encoding="utf-8")
    (block,) = read(tmp_path / "a.csv")
    assert [train.name for train in block.segments[0].spiketrains] == ["A-1", "B-1", "B-2"]


def test_a_probe_that_describes_the_trials_splits_no_unit(tmp_path):
    (tmp_path / "a.csv").write_text("trial,probe,unit,time_s\n1,0,1,0.1\n2,1,1,0.2\n3,0,1,0.1\n", "utf-8")
    assert len(read(tmp_path / "a.csv")[0].segments[0].spiketrains) == 1


def test_spikes_on_a_round_last_tick_are_within_the_trial(shared):
    blocks = read(shared / "data/tables/ten_intensities.csv", time_unit="ms")
    trials = TrialDefinition(label="Intensity").apply(blocks)
    spikes = trials.spikes(trials.units[0]).spikes
    assert np.count_nonzero(spikes < trials.window[1] - 1e-6) == 231
