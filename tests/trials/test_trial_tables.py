import json
import tomllib
import warnings

import numpy as np
import pandas as pd
import pytest
import quantities as pq
import tomli_w

from neotuning.core.errors import InputError, NeotuningWarning
from neotuning.io.source import Source
from neotuning.trials.definition import TrialDefinition
from tests.io.writers import write_phy
from tests.trials.sessions import LATENCIES, STARTS, TRIALS, assert_true_trials, saved, session

USUAL = TrialDefinition(label="direction", align="go", window="0s:1s", time_unit="s")
CODES = {"port": [(start, "1") for start in STARTS]}

pytestmark = pytest.mark.filterwarnings("ignore:.*(does not say how long|have no row|Times run on)")


@pytest.mark.parametrize(
    "table",
    [
        TRIALS,
        TRIALS[["go", "direction"]],
        TRIALS.assign(go=0.5),
        TRIALS.assign(go=0.5).rename(columns={"start": "onset"}),
        TRIALS.assign(go=TRIALS.go * 1000).rename(columns={"go": "Go (ms)", "direction": "DIRECTION"}),
        TRIALS.assign(go=500).rename(columns={"go": "go_ms", "start": "Trial Start"}),
        TRIALS.assign(direction=np.radians(TRIALS.direction).round(3)).rename(
            columns={"direction": "direction [rad]"}
        ),
        TRIALS.assign(direction=np.where(TRIALS.trial == 4, 360, TRIALS.direction)),
    ],
)
def test_tables_on_the_recordings_clock(tmp_path, table):
    with warnings.catch_warnings(action="error"):
        trials = USUAL.replace(table=saved(tmp_path, table)).apply(session(CODES))
    assert_true_trials(trials)
    assert len(trials.classes) == 3


def test_a_table_may_give_only_the_starts_and_leave_the_event_to_the_codes(tmp_path):
    block = session({"port": [(time, "12") for time in TRIALS.go]})
    assert_true_trials(USUAL.replace(table=saved(tmp_path, TRIALS.drop(columns="go")), align=12).apply(block))


def test_other_time_columns_become_events(tmp_path):
    table = TRIALS.assign(reward=TRIALS.go + 1, rt=0.3, duration=2.5)
    trials = USUAL.replace(table=saved(tmp_path, table), from_start="rt").apply(session())
    assert trials.events.iloc[7].to_dict() == {"start": -0.5, "stop": 2, "go": 0, "reward": 1, "rt": -0.2}


def test_every_dropped_trial_has_its_reason(tmp_path):
    table = TRIALS.assign(good=TRIALS.trial != 3, direction=TRIALS.direction.where(TRIALS.trial != 1))
    table.loc[1, "go"] = np.nan
    path = saved(tmp_path, pd.concat([table, table.iloc[[4]]]))
    trials = USUAL.replace(table=path, where={"good": True}).apply(session())
    assert dict(zip(trials.drop_log["trial"], trials.drop_log["reason"], strict=True)) == {
        "1": "no value for direction",
        "2": "no event go",
        "3": "not selected (good=True)",
        "5": "repeats an earlier row of the table",
    }
    assert_true_trials(trials, slice(3, None))


@pytest.mark.parametrize(
    ("shift", "events", "hint"),
    [(-150, None, "about 15[01] s later"), (300, None, "outside the")],
)
def test_a_table_off_the_clock_warns_and_an_offset_mends_it(tmp_path, shift, events, hint):
    definition = USUAL.replace(
        table=saved(tmp_path, TRIALS.assign(start=STARTS + shift, go=TRIALS.go + shift))
    )
    with pytest.warns(NeotuningWarning, match=hint) as caught:
        trials = definition.apply(session(events))
    assert "offset between the two clocks" in str(caught[0].message)
    assert str(caught[0].message) in trials.notes
    with warnings.catch_warnings(action="error"):
        assert_true_trials(definition.replace(offset=f"{-shift} s").apply(session(events)))


def test_a_table_that_repeats_an_events_intervals_elsewhere_is_refused(tmp_path):
    definition = USUAL.replace(table=saved(tmp_path, TRIALS.assign(start=STARTS + 150, go=TRIALS.go + 150)))
    with pytest.raises(InputError, match="offset between the two clocks") as refusal:
        definition.apply(session(CODES))
    assert_true_trials(definition.replace(offset=refusal.value.note.remedies[0].value).apply(session(CODES)))


@pytest.mark.parametrize(("scale", "absent"), [(1, -1), (1000, -999), (1, 0), (1, -(2**63))])
def test_a_number_that_stands_for_a_missing_event(tmp_path, scale, absent):
    table = TRIALS.assign(start=STARTS * scale, go=(TRIALS.go * scale).mask(TRIALS.trial == 60, absent))
    trials = USUAL.replace(table=saved(tmp_path, table), time_unit="s" if scale == 1 else "ms").apply(
        session()
    )
    assert trials.drop_log["reason"].tolist() == ["no event go"]
    assert_true_trials(trials, slice(59))


def test_a_table_without_times_labels_each_occurrence_of_an_event(tmp_path):
    block = session({"port": [(time, "12") for time in TRIALS.go]})
    assert_true_trials(USUAL.replace(table=saved(tmp_path, TRIALS[["direction"]]), align=12).apply(block))
    with pytest.raises(InputError, match=r"59 rows.*60 occurrences"):
        USUAL.replace(table=saved(tmp_path, TRIALS[["direction"]][1:]), align=12).apply(block)


def test_a_files_own_trials_answer_to_start_time_and_take_events_within_them(tmp_path):
    own = {"start_time": TRIALS.go, "stop_time": TRIALS.go + 2, "direction": TRIALS.direction}
    assert_true_trials(USUAL.replace(align="start_time").apply(session(trials=own)))
    definition = USUAL.replace(table=saved(tmp_path, TRIALS[["trial", "direction"]].assign(go=0.5)))
    assert_true_trials(definition.apply(session(trials={"start_time": STARTS, "stop_time": STARTS + 2})))


def test_a_mistyped_angle_is_pointed_out(tmp_path):
    table = TRIALS.assign(direction=TRIALS.direction.astype(str).mask(TRIALS.trial == 2, "12O"))
    trials = USUAL.replace(table=saved(tmp_path, table)).apply(session())
    assert any("not numbers: 12O" in note for note in trials.notes)


def test_a_tables_clock_is_fitted_to_pulses(tmp_path):
    table = TRIALS.assign(start=STARTS * 1.0001 - 77, go=TRIALS.go * 1.0001 - 77)
    definition = USUAL.replace(table=saved(tmp_path, table), sync={"recording": "port", "other": "start"})
    assert_true_trials(definition.apply(session({"port": CODES["port"][3:]})))


@pytest.mark.parametrize(
    ("table", "changes", "message"),
    [
        (TRIALS, {"time_unit": None}, "time_unit="),
        (TRIALS[["go", "direction"]], {"align": "cue"}, "no column 'cue'.*go, direction"),
        (TRIALS, {"align": "cue"}, "no event 'cue'"),
        (TRIALS[["go", "direction"]].assign(go=0.5), {}, "a column 'start'"),
        (TRIALS[["go", "direction"]].assign(go=0.5 + TRIALS.go % 0.3), {}, "a column 'start'"),
        (TRIALS.rename(columns={"start": "start (samples)"}), {}, "the table option sampling_rate"),
        (TRIALS, {"time_unit": "ms"}, "Check the time unit"),
        (TRIALS, {"table": "absent.csv"}, "absent.csv cannot be opened"),
    ],
)
def test_messages(tmp_path, table, changes, message):
    with pytest.raises(InputError, match=message):
        USUAL.replace(**{"table": saved(tmp_path, table)} | changes).apply(session())


def within_trial_spikes(folder, rows=slice(None), **options):
    listed = pd.DataFrame({"unit": "probe", "trial": TRIALS.trial, "time": 0.5 + LATENCIES})[rows]
    return Source(path=saved(folder, listed, "spikes.csv"), time_unit="s", options=options).read()


@pytest.mark.parametrize(
    "table",
    [
        TRIALS,
        TRIALS.drop(columns="start").assign(go=0.5),
        TRIALS.sample(frac=1, random_state=0).rename(columns={"trial": "Trial No"}),
        TRIALS.drop(columns="trial"),
        TRIALS.assign(start=TRIALS.trial * 2.1, go=TRIALS.trial * 2.1 + 0.5),
        TRIALS.assign(start=TRIALS.trial * 90, go=TRIALS.trial * 90 + 0.5),
    ],
)
def test_tables_joined_to_spikes_within_trials(tmp_path, table):
    assert_true_trials(
        USUAL.replace(table=saved(tmp_path, table)).apply(within_trial_spikes(tmp_path, stop="2s"))
    )


def test_a_joined_table_gives_limits_and_trials_without_spikes(tmp_path):
    path = saved(tmp_path, TRIALS.assign(stop=STARTS + 2))
    trials = USUAL.replace(table=path).apply(within_trial_spikes(tmp_path, slice(2, -2)))
    assert np.diff(trials.spikes("probe").offsets).tolist() == [0, 0, *[1] * 56, 0, 0]
    assert trials.table["direction"].tolist() == TRIALS.direction.tolist()


def test_trials_that_only_one_side_has_are_logged(tmp_path):
    blocks = within_trial_spikes(tmp_path, slice(0, -2), stop="2s", missing_trials="skip")
    trials = USUAL.replace(table=saved(tmp_path, TRIALS[1:])).apply(blocks)
    assert trials.drop_log["trial"].tolist() == ["1", "59", "60"]
    assert set(trials.drop_log["reason"]) == {
        "has no row in trials.csv",
        "is in the table but not in the recording",
    }
    assert_true_trials(trials, slice(1, -2))


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (TRIALS.assign(trial=TRIALS.trial - 1), "numbered differently"),
        (TRIALS.assign(trial=TRIALS.trial // 2), "line 4: trial 1 occurs again"),
        (TRIALS.drop(columns="trial")[1:], "59 rows for 60 trials"),
        (TRIALS.drop(columns="start"), "lie beyond the trials"),
    ],
)
def test_doubtful_joins_are_refused(tmp_path, table, message):
    with pytest.raises(InputError, match=message):
        USUAL.replace(table=saved(tmp_path, table)).apply(within_trial_spikes(tmp_path))


def test_spikes_that_are_aligned_already_are_not_shifted_again(tmp_path):
    listed = pd.DataFrame({"unit": "probe", "trial": [*TRIALS.trial] * 2, "time": [*LATENCIES, *[-0.4] * 60]})
    blocks = Source(path=saved(tmp_path, listed, "spikes.csv"), time_unit="s", options={"stop": "2s"}).read()
    definition = USUAL.replace(table=saved(tmp_path, TRIALS))
    with pytest.raises(InputError, match="leave align out"):
        definition.apply(blocks)
    assert_true_trials(definition.replace(align=None).apply(blocks))


def test_a_table_adds_labels_to_the_recordings_own_trials(tmp_path):
    path = saved(tmp_path, TRIALS[["trial", "direction"]][::-1])
    by_codes = USUAL.replace(table=path, codes={"start": 1, "events": {"go": 2}})
    assert_true_trials(by_codes.apply(session({"port": CODES["port"] + [(go, "2") for go in TRIALS.go]})))
    own = session(trials={"start_time": STARTS, "stop_time": STARTS + 2, "go_time": TRIALS.go})
    assert_true_trials(USUAL.replace(table=path, align="go_time").apply(own))


@pytest.mark.parametrize("changes", [{}, {"from_start": "go"}])
def test_a_plain_column_of_an_epoch_becomes_an_event(changes):
    table = {"start_time": STARTS, "stop_time": STARTS + 2, "go": 500, "direction": TRIALS.direction}
    assert_true_trials(USUAL.replace(time_unit="ms", **changes).apply(session(trials=table)))


def test_one_definition_serves_each_phy_folder_with_its_own_table(tmp_path):
    blocks = []
    for day, n in (("mon", 30), ("tue", 60)):
        spikes = {1: TRIALS.go + LATENCIES, 2: [1.0, 600.0], 3: [5.0], 4: [6.0]}
        folder = write_phy(tmp_path / day, spikes, {1: "good", 3: "noise", 4: "mua"})
        saved(folder, TRIALS[:n])
        blocks += Source(path=folder).read()
    definition = USUAL.replace(table="{folder}/trials.csv")
    assert definition.apply(blocks).unit_table["n_trials"].tolist() == [30] * 3 + [60] * 3
    with pytest.raises(InputError, match=r"\{stem\}"):
        definition.replace(table=tmp_path / "mon/trials.csv").apply(blocks)

    def units(**selection):
        return definition.replace(**selection).apply(blocks[0]).units

    assert units(unit_where={"quality": "good"}) == ("1",)
    assert units(exclude_units=[2]) == ("1", "4")
    assert units(units=[1, 3]) == ("1", "3")
    assert units(include_noise=True) == ("1", "2", "3", "4")


@pytest.mark.parametrize(
    "model",
    [
        TrialDefinition(),
        USUAL.replace(angles="degrees", where={"condition": [1, 2], "rt": ">0.2", "good": True}, units=[3]),
        USUAL.replace(angles={1: 90, "left": 180}, table="{stem}.csv", offset=-150 * pq.s, time_unit=pq.ms),
        USUAL.replace(angles={"unit": "targets", "zero": 90, "clockwise": True}),
        USUAL.replace(codes={"start": 700, "mask": "0xFF", "columns": {"a": {1: 90.0}, "b": "111-114"}}),
        Source(options={"bin_width": 1 * pq.ms}, events="a.nev", sync={"recording": 1, "other": "port:1"}),
    ],
)
def test_declarations_round_trip_as_plain_data(model):
    data = model.model_dump(mode="json", exclude_defaults=True)
    assert type(model)(**tomllib.loads(tomli_w.dumps(data))) == model
    assert type(model)(**json.loads(json.dumps(data))) == model
    assert set(data) <= model.model_fields_set


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"labl": "x"}, "Did you mean 'label'"),
        ({"table": "a.csv", "offset": 150}, "no unit"),
        ({"offset": "1s"}, "none is given"),
        ({"where": {"rt": abs}}, "Only text, numbers"),
        ({"codes": {"start": 1, "occurrence": {"go": 2}}}, "named events"),
        ({"codes": {"strat": 1}}, "Did you mean 'start'"),
    ],
)
def test_mistakes_in_a_declaration(values, message):
    with pytest.raises(InputError, match=message):
        TrialDefinition(**values)
