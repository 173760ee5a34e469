"""Columns and events that go with the label."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import chi2_contingency, spearmanr

import neotuning as nt
from benchmarks.calibration.experiments import agreeing
from neotuning.methods.association import Sequenced, association
from neotuning.stats.confounds import confounds_of
from tests.stats.experiments import in_blocks

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

N = 400


def session(labels, events=None, **columns):
    """A trial every 3 s, and a unit that fires steadily. `events` are seconds from the cue."""
    cue = 2 + 3.0 * np.arange(len(labels))
    times = {name: cue + delay for name, delay in (events or {}).items()}
    return nt.TrialSet.from_arrays(
        {"u": np.arange(0.01, cue[-1] + 2, 0.21)},
        trials=pd.DataFrame({"cue": cue, "side": labels, **columns, **times}),
        events=list(times),
        recorded=f"0s:{cue[-1] + 2}s",
        time_unit="s",
        label="side",
        align="cue",
        window="0s:0.5s",
    )


def found(trials):
    return {one.name: one.relation for one in confounds_of(trials)}


def test_strength_is_cramers_v_less_chance_and_for_numbers_a_rank_correlation():
    random = np.random.default_rng(0)
    first = random.integers(3, size=N)
    second = np.where(random.random(N) < 0.4, first, random.integers(4, size=N))
    square = chi2_contingency(pd.crosstab(first, second)).statistic * (N - 1) / N
    expected = np.sqrt((square - 6) / (2 * (N - 1) - 6))
    assert association([Sequenced(first)], [Sequenced(second)]).strength == pytest.approx(expected)
    x, y = random.multivariate_normal([0, 0], [[1, 0.6], [0.6, 1]], N).T
    measured = association([Sequenced(x, True)], [Sequenced(np.exp(y), True)])
    assert measured.strength == pytest.approx(spearmanr(x, y).statistic, abs=0.03)


def test_columns_and_events_of_any_shape_are_named_and_unrelated_ones_are_not():
    random = np.random.default_rng(1)
    side, noise = random.integers(2, size=N), lambda: random.normal(size=N)
    related = {
        "choice": np.array(["left", "right"])[agreeing(random, side)],
        "waited": pd.to_timedelta(5 + side + noise(), "s"),
        "pupil": side + noise(),
        "spread": (1 + 2 * side) * noise(),
        "gaps": np.where(agreeing(random, side), noise(), np.nan),
        "worded": np.where(random.random(N) < 0.1, "miss", (side + noise()).round(3).astype(str)),
    }
    others = {
        "laser": random.integers(2, size=N),
        "speed": noise(),
        "licks": [[0.1] * one for one in side],
        "same": np.array(["a", "b"])[side],
        "image": [f"image{2 * random.integers(30) + one}" for one in side],
        "file": [f"{one}_{n}.png" for n, one in enumerate(side)],
        "repetition": pd.Series(side).groupby(side).cumcount(),
    }
    events = {
        "lick": 0.6 + 0.05 * (side + noise()),
        "tone": 0.7 + 0.05 * noise(),
        "screen": 0.1 + 0.0002 * (side + noise()),
    }
    assert found(session(side, events, **related, **others)) == dict.fromkeys([*related, "lick"], "partial")


def test_a_group_of_classes_and_an_event_without_overlap_offer_no_control():
    random = np.random.default_rng(2)
    side = random.integers(4, size=N)
    trials = session(side, {"lick": 0.6 + 0.1 * (side + random.random(N))}, half=side // 2)
    assert found(trials) == {"half": "grouping", "lick": "inseparable"}
    nt.UnitDecoding().caution(trials, job := nt.Job())
    assert {note.code for note in job.notes} == {"confound_groups_classes", "confound_inseparable"}
    assert not any(remedy.setting == "control" for note in job.notes for remedy in note.remedies)


@pytest.mark.parametrize("kind", ["random", "rare", "blocks", "learning"])
def test_unrelated_variables_seldom_pass_however_slow_or_rare(kind):
    random = np.random.default_rng(3)
    draw = {
        "random": lambda: (random.integers(6, size=N), random.normal(size=N)),
        "rare": lambda: (random.random(120) < 0.05, np.where(random.random(120) < 0.05, 1, np.nan)),
        "blocks": lambda: (in_blocks(N, random, (20, 49)), in_blocks(N, random, (20, 49))),
        "learning": lambda: (random.random(N) < np.linspace(0.1, 0.9, N), random.normal(size=N).cumsum()),
    }[kind]
    pairs = (draw() for _ in range(200))
    assert sum(association([Sequenced(a)], [Sequenced(b, True)]).p_value <= 0.001 for a, b in pairs) <= 1


def test_a_column_that_follows_blocks_is_named_and_so_are_the_blocks_behind_a_label():
    random = np.random.default_rng(4)
    block = in_blocks(N, random, (20, 49))
    assert set(
        found(session(block, choice=agreeing(random, block, 0.9), other=in_blocks(N, random, (20, 49))))
    ) == {"choice"}
    assert set(found(session(agreeing(random, block, 0.85), prior=block))) == {"prior"}


def test_a_weak_association_gets_no_note_however_certain():
    random = np.random.default_rng(5)
    side = random.integers(2, size=6000)
    choice = agreeing(random, side, 0.55)
    assert association([Sequenced(side)], [Sequenced(choice)]).p_value < 1e-6
    assert found(session(side, choice=choice)) == {}


def test_recordings_that_differ_in_both_variables_show_no_association():
    random = np.random.default_rng(6)
    labels, columns = ([Sequenced(random.random(N) < share) for share in (0.2, 0.8)] for _ in range(2))
    assert association(labels, columns).p_value > 0.01


def test_the_note_offers_the_control_unless_the_column_is_held_fixed():
    random = np.random.default_rng(7)
    side = random.integers(2, size=120)
    trials, analysis = session(side, choice=agreeing(random, side)), nt.Significance(shuffles=19, alpha=0.05)
    for settings, expected in ({}, [[("control", "choice")]]), ({"shuffle_within": "choice"}, []):
        analysis.replace(**settings).caution(trials, job := nt.Job())
        notes = [note for note in job.notes if note.code == "confound"]
        assert [[(way.setting, way.value) for way in note.remedies] for note in notes] == expected


def test_real_choices_go_with_the_contrast(shared):
    folder = shared / "data/questions/contrast"
    definition = nt.TrialDefinition(
        table=folder / "trials.csv", time_unit="s", align="stimulus", window="0s:0.4s", label="choice"
    )
    trials = definition.apply(nt.read(folder / "spikes.csv", time_unit="s"))
    assert set(found(trials)) == {"contrast_left", "contrast_right", "reaction_time"}
