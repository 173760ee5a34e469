"""`regression` against the reference values for the real recordings."""

import numpy as np
import pytest

import neotuning as nt
from tests.questions.recordings import question_trials

pytestmark = pytest.mark.filterwarnings("ignore::neotuning.NeotuningWarning", "error::RuntimeWarning")
WINDOW = {"count_window": "50ms:250ms", "null": "permutation"}
BINS = {"bin_width": "50ms", "step": "50ms", "null": "permutation"}
TIMES = [0.025, 0.075, 0.125, 0.225, 0.375]


@pytest.fixture(scope="module")
def contrast(contrast):
    return contrast.realign(window="25ms:375ms")


def significant(data):
    return (data["p_value"] < 0.01).sum("unit").values


def test_one_units_line_and_glm(contrast):
    unit = contrast.select_units("184")
    line = nt.Regression(predictors="contrast_right", **WINDOW).run(unit).data.squeeze()
    np.testing.assert_allclose([*line["coefficient"], line["r_squared"]], [5.692, 38.686, 0.7451], rtol=0.005)
    glm = nt.Regression(predictors="contrast_right + contrast_left", family="poisson", **WINDOW).run(unit)
    np.testing.assert_allclose(np.exp(glm.data["coefficient"].squeeze()), [6.348, 6.680, 1.526], rtol=0.005)


@pytest.mark.parametrize(
    ("predictor", "n_trials", "tuned", "tolerance"),
    [("contrast_right", 340, 93, 6), ("reaction_time", 306, 129, 12)],
)
def test_tuned_units(contrast, predictor, n_trials, tuned, tolerance):
    data = nt.Regression(predictors=predictor, **WINDOW).run(contrast).data
    assert (data["n_trials"] == n_trials).all()
    assert significant(data).item() == pytest.approx(tuned, abs=tolerance)


@pytest.mark.parametrize(("test", "tolerance"), [("f", 0), ("shuffle", 7)])
def test_several_factors(contrast, test, tolerance):
    analysis = nt.Regression(predictors=["contrast_right", "contrast_left", "choice"], test=test, **BINS)
    expected = [[15, 54, 29, 43, 32], [5, 2, 16, 15, 16], [6, 14, 15, 36, 26]]
    np.testing.assert_allclose(
        significant(analysis.run(contrast).data.sel(time=TIMES)), expected, atol=tolerance
    )


def test_the_confound(contrast):
    result = nt.Regression(predictors="choice", **BINS).run(contrast)
    np.testing.assert_allclose(significant(result.data.sel(time=TIMES)), [[9, 30, 36, 79, 76]], atol=12)
    assert any(note.code == "confound" and "contrast_right" in note.where["columns"] for note in result.notes)


def test_two_way_anova_of_sites_recorded_apart(rasters):
    trials = rasters.realign(window="-250ms:250ms")
    analysis = nt.Regression(
        predictors="stimulus_ID * stimulus_position", bin_width="300ms", step="500ms", test="f"
    )
    data = analysis.compute(analysis.prepare(trials), nt.Job())
    assert significant(data).T.tolist() == [[1, 4, 4], [106, 47, 53]]
    assert (data["n_trials"][:, 0] == 419).sum() == 7


def test_the_subthalamic_neurons_direction(shared):
    """Every trial has a second on each side of go, so movement leaves this factor and its error alone."""
    trials = question_trials(shared, "subthalamic", align="go", window="-1s:1s")
    data = nt.Regression(predictors="direction", family="poisson", count_window="-1s:1s").run(trials).data
    left, right = np.exp(data["coefficient"].squeeze())
    assert left == pytest.approx(48.667 * (1 + 1.410678) / 2, rel=1e-3)
    assert right == pytest.approx(0.601091, rel=1e-3)
    assert data["standard_error"].squeeze()[1] == pytest.approx(0.03014, rel=0.01)
