"""The design at a glance."""

import numpy as np
import pytest

import neotuning as nt
from benchmarks.calibration.experiments import ONE_LABEL
from tests.builders import poisson_trials
from tests.tuning.sessions import draws_everything

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def simulated(name):
    return ONE_LABEL[name].trials(np.random.default_rng(0), 0)


@pytest.mark.parametrize(
    ("name", "null", "codes"),
    [
        ("randomised", "permutation", set()),
        ("biased_blocks", "shift", {"labels_in_blocks"}),
        ("once", "none", {"label_follows_time"}),
        ("lengths", "permutation", {"trial_lengths_differ"}),
        ("pooled", "permutation", {"unequal_recordings"}),
        ("numeric", "permutation", {"confound"}),
    ],
)
def test_it_names_the_null_model_and_what_it_saw(name, null, codes):
    result = nt.DesignCheck().run(simulated(name))
    assert result.data.attrs["null"] == null
    assert {note.code for note in result.notes} - {"drift"} == codes
    assert draws_everything(result)


def test_it_follows_the_parameters_of_the_tests():
    assert (
        nt.DesignCheck(null="permutation").run(simulated("pure_blocks")).data.attrs["null"] == "permutation"
    )
    controlled = nt.DesignCheck(control="other").run(simulated("confound"))
    assert controlled.notes == []
    assert controlled.data["association"].sel(column="kind", other_column="other") == pytest.approx(
        0.6, abs=0.12
    )


def test_its_numbers_equal_plain_ones():
    trials = simulated("pure_blocks")
    data, labels = nt.DesignCheck().run(trials).data, trials.labels()
    rates = np.array([[len(train) / 0.6 for train in trials.spikes(unit).trains()] for unit in trials.units])
    np.testing.assert_allclose(data["trial_rate"], rates.mean(axis=0))
    np.testing.assert_allclose(data["session_rate"], rates.reshape(len(rates), 20, -1).mean(axis=2))
    np.testing.assert_allclose(data["session_time"], 2 * np.arange(len(labels)))
    equal = (labels[:, None] == labels)[~np.eye(len(labels), dtype=bool)].mean()
    assert data["agreement"].sel(lag=3).item() == pytest.approx(np.mean(labels[3:] == labels[:-3]) - equal)


@pytest.mark.parametrize("labels", [None, ["a"] * 3, ["a", "b", "c"]], ids=str)
def test_it_needs_neither_classes_nor_a_clock_nor_spikes(labels):
    result = nt.DesignCheck().run(poisson_trials([[0, 20]] * 3, labels))
    assert ("null" in result.data.attrs) == (labels == ["a", "b", "c"])
    assert result.data["session_time"].isnull().all()
    assert draws_everything(result)
