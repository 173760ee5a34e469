"""With default settings, untuned units stay untuned and tuned ones are found, whatever the design."""

import numpy as np
import pandas as pd
import pytest

import neotuning as nt
from tests.stats.experiments import QUICK, codes, in_blocks, recorded, shuffled, steady, wandering

UNTUNED, UNITS = 40, 44


def tuned(trials, **settings):
    result = nt.Significance(shuffles=99, alpha=0.05, **QUICK | settings).run(trials)
    return result.data["p_unit"].values <= 0.05, result


def in_window(trials, **settings):
    result = nt.TuningCurve(shuffles=99, **QUICK | settings).run(trials)
    return result.data["p_value"].values <= 0.05, result


def assert_right(found):
    assert found[:UNTUNED].mean() <= 0.15
    assert found[UNTUNED:].all()


def drifting(labels, random, **columns):
    def rate(unit, t):
        return wandering(len(labels), random) * (20 + 20 * (unit >= UNTUNED) * (labels[:, None] == 1))

    return recorded({"y": labels, **columns}, rate, UNITS)


@pytest.mark.parametrize("design", ["blocks", "equal short blocks", "learning"])
def test_drift_is_not_tuning(design):
    random = np.random.default_rng(1)
    labels = {
        "blocks": in_blocks(200, random, (15, 35)),
        "equal short blocks": np.arange(200) // 10 % 2,
        "learning": (random.random(200) < np.linspace(0.1, 0.9, 200)).astype(int),
    }[design]
    trials = drifting(labels, random)
    for test in (tuned, in_window):
        found, result = test(trials)
        assert_right(found)
        assert result.data.attrs["null"] == "shift"
        assert "circular shifts" in " ".join(result.methods)
    if design == "learning":
        found, result = in_window(trials, null="permutation")
        assert found[:UNTUNED].mean() > 0.4
        assert any(remedy.setting == "null" for note in result.notes for remedy in note.remedies)


def test_a_randomised_design_gets_the_permutation_test_and_no_note():
    random = np.random.default_rng(0)
    trials = recorded(
        {"y": shuffled(3, 20, random), "start": -0.2, "stop": random.uniform(0.2, 1, 60)}, steady, 3
    )
    for kind in (nt.Significance, nt.TuningCurve, nt.PopulationSignificance):
        settings = QUICK | {"shuffles": 39} | ({} if kind is nt.TuningCurve else {"alpha": 0.05})
        chosen, plain = (kind(null=null, **settings).run(trials) for null in ("auto", "permutation"))
        assert chosen.data.equals(plain.data)
        assert (chosen.data.attrs["null"], chosen.notes) == ("permutation", [])


def test_one_change_of_label_is_not_tested():
    trials = recorded({"y": np.arange(60) // 30}, steady, 3)
    for analysis in (nt.Significance(**QUICK), nt.TuningCurve(**QUICK), nt.PopulationSignificance(**QUICK)):
        result = analysis.run(trials)
        assert result.data["p_value"].isnull().all()
        assert "label_follows_time" in codes(result)
        assert result.summary[-1].startswith("Not tested")
        assert not any("0 of 3" in line for line in result.summary)
        assert result.plots()
        assert "n_episodes" not in result.data or result.data["n_episodes"].isnull().all()
    assert in_window(trials, null="permutation")[1].data["p_value"].notnull().all()


def test_given_sequences_are_the_null_although_their_classes_differ_in_size():
    random = np.random.default_rng(0)
    others = {f"other_{n}": in_blocks(120, random, (5, 20)) ^ n % 2 for n in range(19)}
    labels = in_blocks(120, random, (5, 20))
    trials = recorded({"y": labels, **others}, lambda unit, t: 10 + 30 * unit * labels[:, None], 2)
    given = {"null_labels": "other_*", "detrend": False, "shuffles": 19, **QUICK}
    data = nt.Significance(alpha=0.05, **given).run(trials).data
    each = [nt.UnitDecoding(detrend=False, **QUICK).run(trials.relabel(name)).data for name in others]
    np.testing.assert_allclose(
        data["p_correct_shuffled"], np.mean([d["p_correct"] for d in each], 0), atol=1e-5
    )
    assert nt.TuningCurve(**given | {"shuffles": 999}).run(trials).data["p_value"][1] == 0.05
    assert nt.PopulationSignificance(half_samples=0, **given).run(trials).data["significant"].all()
    assert nt.Confusion(**given).run(trials).data.attrs["null"] == "given"
    with pytest.raises(nt.InputError, match="matches 10 columns"):
        nt.TuningCurve(null_labels="other_?").run(trials)


@pytest.fixture(scope="module")
def uneven():
    """A response that fades, and silence after a stop that depends on the label."""
    random = np.random.default_rng(0)
    labels = shuffled(2, 40, random)
    stop = random.uniform(0.3, 0.7, 80).round(1) + 0.3 * labels

    def rate(unit, t):
        return (t < stop[:, None]) * (20 + 40 * (t < 0.2) + 30 * (unit >= UNTUNED) * labels[:, None])

    return recorded({"y": labels, "start": -0.5, "stop": stop}, rate, UNITS, window="0ms:1000ms")


def test_the_end_of_a_trial_is_not_tuning(uneven):
    for test in (tuned, in_window):
        found, result = test(uneven)
        assert_right(found)
        assert "trial_lengths_differ" in codes(result)
        assert result.data["time"].max() <= 0.7
    assert tuned(uneven, ended_trials="include")[0].all()


@pytest.mark.parametrize(
    "kind", [nt.UnitDecoding, nt.PopulationDecoding, nt.Confusion, nt.TemporalGeneralization]
)
def test_the_end_of_a_trial_is_not_decoded(uneven, kind):
    trials = uneven.select_units(uneven.units[:15])
    accuracy = kind(**QUICK).run(trials).data["accuracy"]
    assert abs(accuracy.isel(time=slice(-3, None)).mean() - 0.5) < 0.08


def test_a_stream_without_repeats_tells_nothing_before_its_onset():
    labels = np.cumsum(np.random.default_rng(0).integers(1, 3, 300)) % 3

    def rate(unit, t):
        return 10 + 60 * (np.where(t < 0.05, np.roll(labels, 1)[:, None], labels[:, None]) == unit % 3)

    trials = recorded({"y": labels}, rate, 6, gap=0.4, window="-50ms:150ms")
    analysis = nt.PopulationSignificance(shuffles=39, half_samples=0, bin_width="50ms", step="50ms")
    assert analysis.run(trials).data["significant"].values[[0, 1, 3, 4]].tolist() == [
        False,
        False,
        True,
        True,
    ]
    assert analysis.replace(null="permutation").run(trials).data["significant"][0]


def test_events_in_bursts_count_once():
    random = np.random.default_rng(0)
    sizes = random.integers(1, 6, 60)
    go = np.concatenate([2 * (1 + n) + 0.02 * np.arange(size) for n, size in enumerate(sizes)])
    table = pd.DataFrame({"y": np.repeat(shuffled(2, 30, random), sizes), "go": go})
    spikes = {f"u{n}": np.sort(random.uniform(0, 125, 2500)) for n in range(UNTUNED)}
    trials = nt.TrialSet.from_arrays(
        spikes, recorded="0s:125s", trials=table, time_unit="s", label="y", align="go", window="0ms:400ms"
    )
    for test in (tuned, in_window):
        found, result = test(trials)
        assert found.mean() <= 0.15
        assert result.provenance["trials"]["n_trials"] == 60
    assert tuned(trials, null="permutation")[0].mean() > 0.5


def pooled(shares, rates):
    random, blocks = np.random.default_rng(0), []
    for day, (share, level) in enumerate(zip(shares, rates, strict=True)):
        labels = (random.permutation(80) < 80 * share).astype(int)
        effect = 20 * labels[:, None]
        rate = lambda unit, t, level=level, effect=effect: level + (unit >= UNTUNED) * effect  # noqa: E731
        blocks.append(recorded({"y": labels}, rate, UNITS, seed=day).to_block())
    return nt.TrialSet.from_neo(blocks, label="y", align="go", window="0ms:400ms", shared_units=True)


def test_a_change_of_rate_between_pooled_recordings_is_not_tuning():
    trials = pooled([0.25, 0.75], [10, 25])
    assert_right(in_window(trials)[0])
    assert in_window(trials, null="permutation")[0].mean() > 0.8
    assert abs(nt.UnitDecoding(**QUICK).run(trials).data["p_correct"][:UNTUNED].mean() - 0.5) < 0.02


def test_a_rare_class_may_vary_more():
    random = np.random.default_rng(0)
    labels = (random.permutation(100) < 8).astype(int)
    trials = recorded(
        {"y": labels}, lambda u, t: 60 * (1 + labels * random.uniform(-0.7, 0.7, 100))[:, None], 80
    )
    assert in_window(trials)[0].mean() <= 0.125
    assert in_window(trials, statistic="pooled")[0].mean() > 0.2


@pytest.mark.parametrize("kind", ["classes", "numbers"])
def test_a_control_takes_away_its_own_effect_and_no_other(kind):
    random = np.random.default_rng(0)
    labels = shuffled(2, 100, random)
    other = labels ^ (random.random(200) < 0.2) if kind == "classes" else random.normal(labels, 0.7)
    level = np.clip(25 + 12 * other, 1, None)[:, None]
    trials = recorded(
        {"y": labels, "other": other}, lambda unit, t: level + 25 * (unit >= UNTUNED) * labels[:, None], UNITS
    )
    for test in (tuned, in_window):
        assert_right(test(trials, control="other")[0])
    assert in_window(trials)[0].all()
    decoding = nt.PopulationDecoding(control="other", shuffles=0, repeats=10, **QUICK)
    false, true = (
        decoding.run(trials.select_units(units)).data["accuracy"][-1].mean()
        for units in (trials.units[:20], trials.units[UNTUNED:])
    )
    assert abs(false - 0.5) < 0.08
    assert true > 0.85


def test_a_control_that_settles_the_label_is_refused_and_missing_values_are_logged():
    labels = shuffled(2, 20, np.random.default_rng(0))
    trials = recorded({"y": labels, "same": labels + 5, "hand": ["left", "right", "left", None] * 10}, steady)
    with pytest.raises(nt.InputError, match="nothing is left to compare"):
        nt.TuningCurve(control="same").run(trials)
    assert list(in_window(trials, control="hand")[1].drop_log["reason"]) == ["no value for hand"] * 10


def test_units_recorded_together_keep_the_noise_that_they_share():
    random = np.random.default_rng(0)
    labels = shuffled(2, 50, random)
    felt = labels ^ (np.arange(100) % 4 == 0)
    trials = recorded({"y": labels}, lambda unit, t: 10 + 30 * felt[:, None], 20)
    analysis = nt.PopulationDecoding(sizes=20, shuffles=0, **QUICK)
    real, pseudo = (analysis.replace(trial_type=kind).run(trials).data for kind in ("auto", "pseudo"))
    assert real["accuracy"].mean() == pytest.approx(0.75, abs=0.04)
    assert pseudo["accuracy"].mean() > 0.9
    assert (real.attrs["trial_type"], pseudo.attrs["trial_type"]) == ("real", "pseudo")
    two_days = nt.TrialSet.from_neo([trials.to_block()] * 2, label="y", align="go", window="0ms:400ms")
    mixed = analysis.replace(sizes=40).run(two_days).data
    assert mixed.attrs["trial_type"] == "mixed"
    assert mixed["accuracy"].mean() < 0.85


def test_an_event_is_held_fixed_by_its_time_in_the_trial():
    random = np.random.default_rng(0)
    labels = shuffled(2, 80, random)
    move = random.uniform(0.1, 0.5, 160) + 0.2 * labels
    go = 2.0 * np.arange(1, 161)
    spikes = {
        f"u{n}": np.sort(np.r_[random.normal(go + move, 0.05, (6, 160)).ravel(), 0.1]) for n in range(20)
    }
    table = pd.DataFrame({"y": labels, "go": go, "move": go + move})
    options = {"time_unit": "s", "label": "y", "align": "go", "window": "0ms:400ms", "events": ["move"]}
    trials = nt.TrialSet.from_arrays(spikes, recorded=["0s:325s"], trials=table, **options)
    assert in_window(trials)[0].all()
    assert in_window(trials, control="move")[0].mean() <= 0.15


def test_a_class_that_ends_is_not_told_by_its_noisier_rates():
    labels = shuffled(2, 80, np.random.default_rng(0))
    table = {"y": labels, "start": -0.5, "stop": 0.4 + 0.4 * labels}
    assert tuned(recorded(table, lambda unit, t: 30.0, 20, window="0ms:800ms"))[0].mean() <= 0.15


def test_aborted_trials_and_missing_stops_cost_only_themselves():
    random = np.random.default_rng(0)
    labels = shuffled(2, 50, random)
    stop = np.where(np.arange(100) % 7 == 0, 0.02, random.uniform(0.6, 0.7, 100) + 0.3 * labels)
    table = {"y": labels, "start": -0.5, "stop": np.where(np.arange(100) % 7 == 1, np.nan, stop)}
    trials = recorded(table, lambda unit, t: 5 + 30 * (t < stop[:, None]), 10, window="-200ms:1000ms")
    found, result = in_window(trials)
    assert found.mean() <= 0.2
    assert list(result.drop_log["reason"]) == ["start or stop unknown"] * 15
    assert nt.Confusion(**QUICK).run(trials).data["time"].max() >= 0.4
    assert nt.Responsiveness().run(trials).data["n_trials"].min() >= 60
    assert "trial_lengths_differ" in codes(nt.FanoFactor().run(trials))


@pytest.mark.parametrize("n_classes", [3, 8])
def test_a_rule_against_repeats_is_not_taken_for_blocks(n_classes):
    labels = np.cumsum(np.random.default_rng(0).integers(1, n_classes, 600)) % n_classes
    result = in_window(recorded({"y": labels}, steady, gap=0.25, window="0ms:200ms"))[1]
    assert (result.data.attrs["null"], codes(result)) == ("permutation", {"fast_stream"})


def stored_apart(labels, starts, stops, window, *, continuous=False):
    """Separate trials that were recorded only while they ran, or the same spikes in one recording."""
    random, spikes = np.random.default_rng(0), []
    for label, start, stop in zip(labels, starts, stops, strict=True):
        rates = 20 + 25 * label * (np.arange(UNITS) >= UNTUNED)
        spikes.append(
            [np.sort(random.uniform(start, stop, random.poisson(r * (stop - start)))) for r in rates]
        )
    options = {"time_unit": "s", "window": window}
    if not continuous:
        limits = [f"{start}s:{stop}s" for start, stop in zip(starts, stops, strict=True)]
        return nt.TrialSet.from_arrays(spikes, recorded=limits, label=labels, **options)
    go = 4.0 * np.arange(1, len(labels) + 1)
    units = {
        str(n): np.concatenate([own[n] + t for own, t in zip(spikes, go, strict=True)]) for n in range(UNITS)
    }
    table = pd.DataFrame({"label": labels, "go": go, "start": go + starts, "stop": go + stops})
    recorded = [f"0s:{go[-1] + 4}s"]
    return nt.TrialSet.from_arrays(
        units, recorded=recorded, trials=table, label="label", align="go", **options
    )


@pytest.mark.parametrize("side", ["start", "stop"])
@pytest.mark.parametrize("longer", [0.15, 0.5])
def test_trials_that_were_recorded_only_while_they_ran_are_used_so_far(side, longer):
    random = np.random.default_rng(0)
    labels = shuffled(2, 40, random)
    lengths, other = np.round(random.uniform(0.4, 0.8, 80) + longer * labels, 3), np.full(80, 0.5)
    design = (-other, lengths, "0ms:900ms") if side == "stop" else (-lengths, other, "-900ms:100ms")
    apart, together = (stored_apart(labels, *design, continuous=kind) for kind in (False, True))
    assert len(apart.classes) == 1
    for test, name in ((tuned, "p_correct"), (in_window, "rate")):
        found, result = test(apart)
        assert_right(found)
        assert result.drop_log.empty
        np.testing.assert_allclose(result.data[name], test(together)[1].data[name], atol=1e-4)
    assert nt.DesignCheck().run(apart).data["mean_rate"][:UNTUNED].mean() == pytest.approx(20, rel=0.03)
    assert nt.Confusion(**QUICK).run(apart).data.sizes["label"] == 2
    periods = {"baseline": "0ms:100ms", "response": "100ms:900ms" if side == "stop" else "-900ms:0ms"}
    one, other = (nt.Responsiveness(**periods).run(trials).data for trials in (apart, together))
    np.testing.assert_allclose(one["p_value"], other["p_value"])
    prepared = nt.Significance(**QUICK).prepare(apart)
    assert nt.Rates(**QUICK).run(prepared).data.equals(nt.Rates(**QUICK).run(apart).data)


def test_short_trials_stay_out_if_that_is_fair_or_asked_for():
    random = np.random.default_rng(0)
    labels, starts = shuffled(2, 40, random), np.zeros(80)
    fair = stored_apart(labels, starts, np.round(random.uniform(0.5, 1.5, 80), 3), "0ms:900ms")
    assert len(in_window(fair)[1].drop_log) == 80 - fair.n_trials > 20
    trials = stored_apart(labels, starts, 0.5 + 0.5 * labels, "0ms:900ms")
    with pytest.raises(nt.InputError, match="recorded in 0 of the 40 trials") as refusal:
        nt.TuningCurve(ended_trials="include").run(trials)
    assert trials.realign(window=refusal.value.note.remedies[0].value).n_trials == 80


def test_conditions_are_compared_only_while_the_trials_of_both_run():
    random = np.random.default_rng(0)
    labels, slow = shuffled(2, 80, random), shuffled(2, 80, random)
    stop = random.uniform(0.45, 0.6, 160) + 0.4 * slow
    table = {"y": labels, "condition": slow, "start": -0.5, "stop": stop}

    def rate(unit, t):
        return np.where(t < stop[:, None], 20 + 25 * labels[:, None], 5)

    trials = recorded(table, rate, 12, window="0ms:900ms")
    fair, whole = (
        nt.ConditionComparison(ended_trials=way, **QUICK).run(trials) for way in ("auto", "include")
    )
    assert (whole.data["p_value"].sel(statistic="mean") < 0.001).all()
    assert (fair.data["p_value"].sel(statistic="mean") > 0.01).all()
    assert any("depend on y or condition" in note for note in fair.notes)
    assert nt.ContextDecoding(sizes=4, **QUICK).run(trials).data["time"].max() < 0.5


def test_a_class_that_only_varies_more_is_decoded_but_has_no_tuning_curve():
    random = np.random.default_rng(0)
    labels = shuffled(2, 100, random)
    shape = np.where(labels, 4, 100)[:, None]
    trials = recorded({"y": labels}, lambda unit, t: 30 * random.gamma(shape, 1 / shape), 20)
    assert tuned(trials)[0].mean() > 0.5
    assert in_window(trials)[0].mean() <= 0.15


def fading(stop, gain):
    return lambda unit, t: (10 + 50 * np.exp(-t.clip(0) / 0.25)) * gain[:, None] * (t < stop[:, None])


def test_the_lengths_of_trials_do_not_turn_a_tuning_curve():
    random = np.random.default_rng(0)
    labels = shuffled(4, 50, random)
    stop = np.array([0.4, 0.6, 0.9, 0.6])[labels] * random.lognormal(0, 0.15, 200)
    gain = 1 + 0.25 * np.cos(np.radians(90 * labels - 90))
    trials = recorded({"y": 90 * labels, "start": -0.5, "stop": stop}, fading(stop, gain), 40, window="0s:1s")
    data = in_window(trials.relabel("y", angles="degrees"))[1].data
    assert data["preferred_direction"].median() == pytest.approx(90, abs=4)
    assert ((data["direction_low"] < 90) & (data["direction_high"] > 90)).mean() >= 0.85
    assert data["rate_sem"].mean().item() == pytest.approx(data["rate"].values.std(axis=0).mean(), rel=0.15)


def test_the_rates_of_a_tuning_curve_are_weighted_means_of_the_running_trials():
    random = np.random.default_rng(0)
    labels = shuffled(2, 20, random)
    stop = np.round(random.uniform(0.3, 0.6, 40) + 0.3 * labels, 3)
    trials = recorded({"y": labels, "start": -0.5, "stop": stop}, fading(stop, 1.0 + labels), window="0s:1s")
    edges = np.arange(1001) / 1000
    counts = np.array([np.histogram(train, edges)[0] for train in trials.spikes("u0").trains()])
    running = edges[:-1] + 0.0005 < stop[:, None]
    weights = np.min([running[labels == k].mean(axis=0) for k in (0, 1)], axis=0)
    psths = [(counts * running)[labels == k].sum(0) / running[labels == k].sum(0).clip(1) for k in (0, 1)]
    expected = [1000 * np.average(psth, weights=weights) for psth in psths]
    np.testing.assert_allclose(in_window(trials)[1].data["rate"][0], expected)


def test_lengths_that_go_opposite_ways_in_two_recordings_are_seen():
    blocks, random = [], np.random.default_rng(0)
    for slow in (0, 1):
        labels = shuffled(2, 40, random)
        stop = random.uniform(0.4, 0.6, 80) + 0.3 * (labels == slow)
        trials = recorded(
            {"y": labels, "start": -0.5, "stop": stop},
            fading(stop, np.ones(80)),
            20,
            window="0s:1s",
            seed=slow,
        )
        blocks.append(trials.to_block())
    for block, name in zip(blocks, "ab", strict=True):
        block.name = name
    pooled = nt.TrialSet.from_neo(blocks, label="y", align="go", window="0ms:900ms")
    assert in_window(pooled)[0].mean() <= 0.15


@pytest.mark.parametrize(("unit", "scale"), [("s", 1), ("ms", 1000)])
@pytest.mark.parametrize(
    ("align", "control"), [("stim", "resp"), ("stim", "response_time"), ("resp", "stim")]
)
def test_a_time_within_the_trial_is_held_fixed_from_the_alignment(align, control, unit, scale):
    random = np.random.default_rng(0)
    labels, stim = shuffled(2, 80, random), random.uniform(0.8, 1.6, 160)
    delay = random.uniform(0.1, 0.5, 160) + 0.2 * labels
    table = pd.DataFrame({"stim": stim, "resp": stim + delay, "response_time": delay}) * scale
    followed = table["stim" if align == "resp" else "resp"]
    spikes = [[np.sort(random.normal(time, 0.05 * scale, 6)) for _ in range(20)] for time in followed]
    window = "0ms:400ms" if align == "stim" else "-400ms:0ms"
    options = {"time_unit": unit, "label": "y", "align": align, "window": window}
    trials = nt.TrialSet.from_arrays(spikes, recorded="0s:3s", trials=table.assign(y=labels), **options)
    assert in_window(trials)[0].all()
    found, result = in_window(trials, control=control)
    assert found.mean() <= 0.15
    assert (f"the time of {control} from" in " ".join(result.methods)) == (control != "response_time")


def test_too_few_trials_are_blamed_on_the_window_that_lost_them():
    labels, stops = np.arange(40) % 2, np.where(np.arange(40) < 3, 1.0, 0.5)
    trials = stored_apart(labels, np.zeros(40), stops, "0ms:900ms")
    with pytest.raises(nt.InputError, match="recorded in 3 of the 40 trials") as refusal:
        nt.TuningCurve().run(trials)
    assert trials.realign(window=refusal.value.note.remedies[0].value).n_trials == 40
