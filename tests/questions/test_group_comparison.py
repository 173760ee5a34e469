"""group_comparison on groups with a known truth, and on real areas."""

import numpy as np
import pytest
from scipy import stats

import neotuning as nt
from neotuning.stats.corrections import family_wise_p
from tests.decoding.designs import mixed
from tests.questions.populations import ONE_BIN, counted, linear, session
from tests.stats.experiments import codes

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning", "ignore::neotuning.NeotuningWarning")

LABELS = mixed([30, 30])


def compared(trials, **settings):
    quick = {"repeats": 10, "shuffles": 99 * (settings.get("measure") == "tuned_fraction")}
    return nt.GroupComparison(**ONE_BIN | quick | settings).run(trials, jobs=1)


def areas(random, values=LABELS, columns=None, **groups):
    """Each group is its number of units and their depth of tuning."""
    counts = np.hstack([linear(random, values, *group) for group in groups.values()])
    names = [name.strip("_") for name, (n_units, _) in groups.items() for _ in range(n_units)]
    return session(counts, names, y=values, **columns or {})


@pytest.fixture
def random():
    return np.random.default_rng(0)


@pytest.mark.parametrize("measure", ["accuracy", "p_correct", "r_squared", "tuned_fraction"])
def test_a_tuned_area_beats_an_untuned_one(random, measure):
    shuffles = {} if measure == "tuned_fraction" else {"shuffles": 39}
    result = compared(counted(areas(random, V1=(8, 3), CA1=(10, 0))), measure=measure, **shuffles)
    data = result.data.isel(time=0)
    assert result.data["score"].dims == ("group", "time") and data["n_units"] == 8 and not result.notes
    assert data["significant"].to_series().to_dict() == {"CA1": False, "V1": True}
    assert data["score_low"][0] <= data["chance"] <= data["score_high"][0] < data["score_low"][1]
    assert data["p_value"].item() < 0.01 and data["difference"].item() < 0


def test_the_test_against_shuffles_misses_no_unit(random):
    counts = linear(random, LABELS, 23, 0)
    counts[:, 0] += 40 * LABELS
    trials = counted(session(counts, ["A"] * 20 + ["B"] * 3, y=LABELS))
    for seed in range(3):
        data = compared(trials, measure="r_squared", size=3, shuffles=19, sample="unit", seed=seed).data
        assert data["p_null"].sel(group="A").item() == pytest.approx(0.05)


@pytest.mark.parametrize(("n_units", "n_animals"), [(2, 1), (9, 1), (2, 2)])
def test_shares_are_no_surer_than_exact_tests(random, n_units, n_animals):
    days = [areas(random, columns={"mouse": n}, A=(n_units, 6), B=(n_units, 0)) for n in range(n_animals)]
    data = compared(counted(*days), measure="tuned_fraction", size=n_units).data
    n = n_units * n_animals
    assert data["period_score"].values.tolist() == [1, 0]
    limit = stats.binomtest(0, n).proportion_ci().high - 1e-9
    assert data["score_high"][1] >= limit and data["period_low"][0] <= 1 - limit
    exact = stats.fisher_exact([[n, 0], [0, n]])[1]
    assert data["p_value"].item() == data["period_p_value"].item() >= exact


def test_a_measured_number_is_cut_into_ranges(random):
    depths = [*random.permutation(9) * 100.0 + 50, np.nan]
    result = compared(counted(session(linear(random, LABELS, 10), depths, y=LABELS)), sample="unit")
    assert list(result.data["group"]) == ["50 to 250", "350 to 550", "650 to 850"]
    assert codes(result) == {"group_in_ranges", "no_group"}
    numbered = counted(session(linear(random, LABELS, 13), [1] * 5 + [2] * 5 + [3, 4, 5], y=LABELS))
    assert list(compared(numbered, sample="unit").data["group"]) == ["1", "2"]


def test_refusals_give_a_way_out_that_works(random):
    words = np.array(["left", "right"])[LABELS]
    trials = counted(*(session(linear(random, LABELS, 3), ["A", "B", "B"], y=words, who=n) for n in "ab"))
    for settings, remedy, way_out in [
        ({"group": "subject"}, nt.Remedy("subject"), {"subject": "who"}),
        ({"measure": "r_squared"}, nt.Remedy("measure", "accuracy"), {"measure": "accuracy"}),
    ]:
        with pytest.raises(nt.InputError) as caught:
            compared(trials, **settings)
        assert remedy in caught.value.note.remedies
        assert compared(trials, sample="unit", repeats=2, **settings | way_out).data.sizes["group"] == 2


def test_the_score_is_that_of_the_other_analyses(random):
    trials = counted(areas(random, A=(5, 1), B=(5, 2)))
    alone = trials.select_units(area="B")
    for measure, analysis in [
        ("p_correct", nt.PopulationDecoding(sizes=5, pseudo_trials=30, **ONE_BIN)),
        ("r_squared", nt.ContinuousDecoding(**ONE_BIN)),
    ]:
        score = compared(trials, measure=measure, sample="unit").data["score"].sel(group="B").item()
        assert score == pytest.approx(analysis.run(alone).data[measure].item(), abs=1e-5)


def test_more_units_or_draws_do_not_make_a_difference(random):
    trials = counted(areas(random, A=(6, 1), B=(24, 1)))
    few, many = (
        compared(trials, measure="p_correct", size=4, repeats=n, sample="unit").data for n in (15, 90)
    )
    widths = [(data["period_high"] - data["period_low"]).values for data in (few, many)]
    assert many["period_p_value"].item() > 0.05 and (widths[1] > 0.6 * widths[0]).all()


def test_noise_that_an_area_shares_widens_its_interval(random):
    copies = [np.tile(linear(random, LABELS, 1, 1), 8) for _ in "AB"]
    trials = counted(session(np.hstack(copies), ["A"] * 8 + ["B"] * 8, y=LABELS))
    fair, naive = (compared(trials, size=4, sample=sample).data for sample in ("auto", "unit"))
    assert naive["period_p_value"].item() < 0.001 and fair["period_p_value"].item() > 0.05


def test_animals_are_the_sample(random):
    depths = [(3, 0), (0, 2), (2, 0), (1, 1)]
    trials = counted(
        *(areas(random, columns={"mouse": n}, A=(5, a), B=(5, b)) for n, (a, b) in enumerate(depths))
    )
    data = compared(trials).data
    assert data.attrs["sample"] == "subject" and data["n_units"] == 5
    assert data["period_p_value"].item() == pytest.approx(
        stats.ttest_rel(*data["sample_score"].values).pvalue
    )
    joined = compared(trials, size=12).data
    assert joined["n_samples"].values.tolist() == [4, 4] and joined["period_p_value"].item() > 0.05
    animals = compared(trials, group="subject", measure="r_squared").data
    assert animals.attrs["sample"] == "unit_and_trial" and animals.sizes["group"] == 4


def test_an_area_from_one_animal_is_not_tested(random):
    days = areas(random, columns={"mouse": "a"}, A=(5, 3)), areas(random, columns={"mouse": "b"}, B=(5, 0))
    result = compared(counted(*days))
    assert result.data["p_value"].isnull().all() and "too_few_samples" in codes(result)
    assert len(result.plots()) == 1


def test_a_recording_with_more_trials_is_not_better(random):
    trials = counted(*(areas(random, mixed([n, n]), A=(20, 1)) for n in (12, 150)))
    equal, unequal = (
        compared(trials, group="recording", measure="tuned_fraction", equal_trials=on, sample="unit").data
        for on in (True, False)
    )
    assert unequal["period_p_value"].item() < 0.01 and equal["period_p_value"].item() > 0.05


@pytest.mark.parametrize("repeat", [False, True])
def test_a_number_is_decoded_in_several_recordings(random, repeat):
    days = [random.permutation(np.arange(40) % 4) if repeat else random.normal(size=40) for _ in range(3)]
    trials = counted(*(areas(random, values, A=(4, 4), B=(4, 0)) for values in days))
    data = compared(trials, measure="r_squared", shuffles=19).data
    assert data["n_units"] == (12 if repeat else 4)
    assert data["period_score"][0] > 0.6 and data["period_score"][1] < 0.1 and data["period_p_value"] < 0.05


def test_small_groups_and_units_without_one_are_named(random):
    trials = counted(areas(random, A=(9, 1), B=(8, 1), tiny=(1, 1), _=(2, 1)))
    result = compared(trials, sample="unit")
    assert list(result.data["group"]) == ["A", "B"] and result.data["n_units"] == 8
    assert codes(result) == {"group_too_small", "no_group"} and "tiny (1)" in result.notes[0]
    assert compared(trials, size=1, sample="unit").data.sizes["group"] == 3
    for settings, code in [
        ({"size": 9}, "groups_too_small"),
        ({"group": "layer"}, "no_group"),
        ({"group": "y"}, "group_of_trials"),
        ({"group": "recording"}, "one_group"),
    ]:
        with pytest.raises(nt.InputError) as caught:
            compared(trials, **settings)
        assert caught.value.note.code == code


def test_holms_correction():
    np.testing.assert_allclose(
        family_wise_p(np.array([0.04, np.nan, 0.01, 0.03])), [0.06, np.nan, 0.03, 0.06]
    )


def test_the_reference_values(contrast):
    names = ["VISp", "VISam", "MD", "CA1", "PL"]
    trials = contrast.relabel("contrast_right").realign(window="150ms:150ms").select_units(area=names)
    tuned = compared(trials, measure="tuned_fraction", null="permutation", shuffles=399).data.sel(group=names)
    assert tuned["n_units_available"].values.tolist() == [66, 79, 126, 50, 56]
    assert (tuned["period_score"] * tuned["n_units_available"]).values == pytest.approx(
        [13, 7, 17, 2, 1], abs=2
    )
    assert tuned["period_p_any_difference"] < 0.05
    equal = compared(trials, measure="r_squared", size=40, repeats=20, null="permutation", sample="unit").data
    assert equal["period_score"].sel(group=names).values == pytest.approx(
        [0.65, 0.08, 0.09, 0.05, -0.01], abs=0.05
    )
    whole = nt.ContinuousDecoding(shuffles=0, null="permutation", **ONE_BIN)
    fits = [whole.run(trials.select_units(area=name)).data["r_squared"].item() for name in names]
    assert fits == pytest.approx([0.73, 0.15, 0.20, 0.07, -0.02], abs=0.01)


def test_nothing_is_tested_where_the_label_changes_once(random):
    result = compared(
        counted(areas(random, np.arange(60) // 30, A=(4, 3), B=(4, 0))), shuffles=19, sample="unit"
    )
    assert result.data["p_value"].isnull().all() and result.data["p_null"].isnull().all()
    assert "label_follows_time" in codes(result)


def test_a_missing_interval_is_explained(random):
    result = compared(counted(areas(random, A=(3, 3), B=(5, 0))), decoder="max_correlation")
    assert result.data["period_low"].isnull().values.tolist() == [True, False]
    assert codes(result) == {"no_interval"}
