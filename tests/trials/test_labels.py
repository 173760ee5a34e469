"""Labels survive round-off and units, and one table gives the same trials by every way in."""

import unicodedata

import neo
import numpy as np
import pandas as pd
import pytest
import quantities as pq

import neotuning as nt
from tests.io.writers import write_nwb
from tests.trials.experiment import coded, from_file, latency, onsets_of, probed, serials, true_serials

ONSETS = onsets_of()
KINDS = np.arange(40) % 4
USUAL = {"align": "go", "window": "0s:0.2s", "time_unit": "s"}


def labelled(values, name="kind", **options):
    table = pd.DataFrame({"go": ONSETS, name: values})
    return nt.TrialSet.from_neo(probed(ONSETS), trials=table, label=name, **USUAL | options)


LENGTHS = np.array([0.005, 0.01, 0.1, 1])[KINDS]


@pytest.mark.parametrize(
    "values",
    [
        (ONSETS + 1000 + LENGTHS) - (ONSETS + 1000),
        (ONSETS + 1.7e9 + LENGTHS) - (ONSETS + 1.7e9),
        LENGTHS.astype(np.float32),
        LENGTHS.astype(np.float32).astype(float),
        np.where(np.arange(40) < 20, LENGTHS, LENGTHS.astype(np.float32)),
    ],
)
def test_round_off_makes_no_class(values):
    trials = labelled(values)
    assert trials.classes == ("0.005", "0.01", "0.1", "1")
    assert trials.select(kind=0.005).n_trials == trials.select(kind=np.float32(0.1)).n_trials == 10


def test_round_off_near_zero():
    assert labelled(np.cos(np.arange(40) * np.pi / 2) / 2).classes == ("-0.5", "0", "0.5")


@pytest.mark.parametrize(
    "values", [[1e-9, 1e-8, 0, 1e-3], [1000, 1000.01, 1000.02, 1000.04], [1 / 3, 2 / 3, 1 / 7, 1]]
)
def test_close_values_that_are_meant_stay_apart(values):
    assert np.allclose(
        np.array(labelled(np.array(values)[KINDS]).classes, float), sorted(values), rtol=1e-11, atol=0
    )


def test_timestamps_are_not_merged():
    stamps = 1.7e9 + ONSETS
    assert labelled(stamps, "stamp").table["stamp"].tolist() == stamps.tolist()


TONES = [
    500 * pq.Hz,
    1 * pq.kHz,
    2 * pq.kHz,
    4000 * pq.Hz,
    0.5 * pq.kHz,
    1000 * pq.Hz,
    2000 * pq.Hz,
    4 * pq.kHz,
]


def day_of(tones):
    block = neo.Block()
    for tone in tones:
        block.segments.append(segment := neo.Segment(tone=tone))
        segment.spiketrains.append(neo.SpikeTrain([0.1], units="s", t_stop=1))
    return block


def test_one_kilohertz_is_a_thousand_hertz():
    in_khz = [tone.rescale("kHz") for tone in TONES[:4]]
    for trials in (
        nt.TrialSet.from_neo(day_of(TONES), label="tone"),
        nt.TrialSet.from_neo([day_of(in_khz), day_of([tone.rescale("Hz") for tone in in_khz])], label="tone"),
        labelled(pd.Series(TONES * 5, dtype=object), "tone"),
    ):
        assert trials.classes == ("500", "1000", "2000", "4000")
        assert trials.select(tone=1 * pq.kHz).classes == ("1000",)
    assert nt.TrialSet.from_neo(day_of(TONES), label=TONES).labels().tolist() == [0, 1, 2, 3] * 2
    written = labelled([f"{tone.item():g} {tone.dimensionality}" for tone in TONES] * 5)
    assert written.labels().tolist() == KINDS.tolist()
    assert written.select(kind="1 kHz").n_trials == written.select(kind="1000 Hz").n_trials == 10


@pytest.mark.parametrize("name", ["start", "end", "duration", "time", "onset", "stim_offset", "delay_time"])
def test_a_label_is_one_whatever_its_name(tmp_path, name):
    values, classes = KINDS / 4, ("0", "0.25", "0.5", "0.75")
    assert labelled(values, name).classes == classes
    table = pd.DataFrame({"go": ONSETS, name: values})
    assert from_file(tmp_path, probed(ONSETS), table, label=name, align="go").classes == classes
    if "_" in name:
        own = {"start_time": ONSETS, "stop_time": ONSETS + 1, name: values}
        blocks = nt.read(write_nwb(tmp_path / "a.nwb", {1: ONSETS + 0.1}, own))
        trials = nt.TrialSet.from_neo(blocks, label=name)
        assert (trials.classes, trials.notes) == (classes, ())
        assert nt.TrialSet.from_neo(blocks).relabel(name).classes == classes


def test_a_length_of_time_on_a_segment_may_be_the_label():
    trials = nt.TrialSet.from_neo(day_of([100 * pq.ms, 0.1 * pq.s, 0.3 * pq.s, 300 * pq.ms]), label="tone")
    assert trials.classes == ("0.1", "0.3")


@pytest.mark.parametrize(
    "values", [[-6, -1.5, 1.5, 6], [-3, -1.5, 1.5, 3], [0, 0.5, 1, 2], [-0.4, -0.2, 0.2, 0.4]]
)
def test_small_numbers_are_not_taken_for_radians(values):
    assert labelled(np.array(values)[KINDS], "heading").angles is None


@pytest.mark.parametrize("decimals", [1, 2, 4])
@pytest.mark.parametrize("degrees", [[0, 90, 180, 270], [-180, -90, 0, 90]])
def test_radians_that_divide_the_circle_are(degrees, decimals):
    angles = labelled(np.radians(degrees).round(decimals)[KINDS], "heading").angles
    np.testing.assert_allclose(angles, np.mod(degrees, 360), atol=3 if decimals == 1 else 1e-6)


def messy_table():
    sides = np.array(["left", "right"], dtype=object)[KINDS % 2]
    sides[4], sides[7] = "Left", "n/a"
    table = serials(ONSETS, **{"Trial No": np.arange(1, 41), "Go (ms)": 500.0, "Side": sides})
    table = table.assign(start_time=ONSETS - 0.5, stop_time=ONSETS + 1)
    return pd.concat([table, table[10:13]]).sample(frac=1, random_state=0)


@pytest.mark.parametrize("way", ["DataFrame", "csv", "xlsx", "nwb"])
def test_one_table_gives_the_same_trials(tmp_path, way):
    table, data, options = messy_table(), probed(ONSETS), {"label": "side", **USUAL}
    if way == "DataFrame":
        trials = nt.TrialSet.from_neo(data, trials=table, **options)
    elif way == "nwb":
        path = write_nwb(tmp_path / "a.nwb", {1: ONSETS + latency(range(40))}, table.reset_index(drop=True))
        trials = nt.TrialDefinition(**options).apply(nt.read(path))
    else:
        path = tmp_path / f"trials.{way}"
        (table.to_csv if way == "csv" else table.to_excel)(path, index=False)
        trials = nt.TrialDefinition(table=path, **options).apply(data)
    assert true_serials(trials) == [serial for serial in table["serial"].unique() if serial != 7]
    assert trials.classes == ("left", "right")
    assert trials.labels().tolist() == (trials.table["serial"] % 2).tolist()
    assert trials.table["trial"].tolist() == (trials.table["serial"] + 1).tolist()
    assert sorted(trials.drop_log["reason"]) == [
        "no value for side",
        *["repeats an earlier row of the table"] * 3,
    ]


def named(name):
    block = neo.Block(name=name)
    block.segments.append(probed(ONSETS))
    return block


def two_days(first, second):
    own, other = (
        serials(ONSETS, go=ONSETS, session=first),
        serials(ONSETS, go=onsets_of(seed=1), session=second),
    )
    return pd.concat([other, own])


@pytest.mark.parametrize(
    ("name", "days"),
    [
        ("day1", ("Day1", "Day2")),
        ("day_1", ("Day 1", "Day 11")),
        ("rat7_day1_spikes", ("day1", "day10")),
        (unicodedata.normalize("NFD", "März1"), ("März1", "März2")),
    ],
)
def test_a_recording_takes_only_its_own_rows(tmp_path, name, days):
    assert true_serials(from_file(tmp_path, named(name), two_days(*days), align="go")) == list(range(40))


def test_a_recording_that_the_table_lacks_takes_none(tmp_path):
    table = two_days("day1", "day2")
    for name, rows in (("day3", table), ("spikes", table), ("day3", table[40:])):
        with pytest.raises(nt.InputError, match=f"no rows for {name}"):
            from_file(tmp_path, named(name), rows, align="go")
    assert (
        len(true_serials(from_file(tmp_path, named("spikes"), table, align="go", where={"session": "day1"})))
        == 40
    )


def test_sessions_one_after_another_are_parts_of_one_recording(tmp_path):
    table = serials(ONSETS, go=ONSETS, session=np.repeat(["before", "after"], 20))
    assert len(true_serials(from_file(tmp_path, named("rat7"), table, align="go"))) == 40


def test_how_a_columns_words_were_read_is_said_once_it_is_used():
    table = serials(ONSETS, go=ONSETS, remark=["fine"] * 38 + ["Fine", "sleepy"])
    trials = nt.TrialSet.from_neo(probed(ONSETS), trials=table, label="serial", **USUAL)
    assert trials.notes == ()
    assert coded(trials.relabel("remark"), "slip") and coded(trials.select(remark="fine"), "slip")


@pytest.mark.parametrize(("digits", "is_coarse"), [(5, True), (9, False)])
def test_onsets_that_were_saved_with_few_digits(tmp_path, digits, is_coarse):
    onsets = ONSETS * 20
    table = serials(onsets, go=[f"{onset:.{digits}g}" for onset in onsets])
    assert bool(coded(from_file(tmp_path, probed(onsets), table, align="go"), "rounded_times")) == is_coarse


def test_a_short_word_may_slip_but_a_genotype_does_not():
    assert labelled(["Up"] * 3 + ["up"] * 12 + ["down"] * 25).classes == ("down", "up")
    assert len(labelled(["Aa"] * 3 + ["aa"] * 12 + ["AA"] * 25).classes) == 3


def test_the_syllable_na_and_a_session_that_is_the_label(tmp_path):
    assert labelled(["ba", "da", "na", "pa"] * 10).classes == ("ba", "da", "na", "pa")
    assert labelled(["left", "right", "NA", "left"] * 10).classes == ("left", "right")
    table = serials(ONSETS, go=ONSETS, session=["pre", "post"] * 20)
    assert from_file(tmp_path, named("rat7"), table, align="go", label="session").n_trials == 40


@pytest.mark.parametrize(
    "columns", [{"session": ["m2/day1", "m1/day1"]}, {"session": "day1", "animal": ["m2", "m1"]}]
)
def test_animals_that_each_have_a_day_1(tmp_path, columns):
    block = named("day1")
    block.file_origin = str(tmp_path / "m1" / "day1.csv")
    table = two_days("", "").assign(
        **{name: np.repeat(np.resize(own, 2), 40) for name, own in columns.items()}
    )
    assert true_serials(from_file(tmp_path, block, table, align="go")) == list(range(40))


def test_a_batch_refuses_rows_that_two_recordings_would_take(tmp_path):
    for animal in ("m1", "m2"):
        (tmp_path / "data" / animal).mkdir(parents=True)
        pd.DataFrame({"unit": 1, "time_s": ONSETS}).to_csv(
            tmp_path / "data" / animal / "day1.csv", index=False
        )
    two_days("day1", "day2").to_csv(tmp_path / "all.csv", index=False)
    definition = nt.TrialDefinition(table=tmp_path / "all.csv", **USUAL)
    recipe = nt.Recipe(sources=[tmp_path / "data"], definition=definition, analyses=["rates"])
    with pytest.raises(nt.InputError, match="m1/day1"):
        nt.run_batch(recipe, tmp_path / "out", workers=1)
