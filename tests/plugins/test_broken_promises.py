"""The contract names each promise that a plugin breaks."""

import itertools
import threading

import numpy as np
import pytest
import xarray as xr
from pydantic import Field, field_serializer

import neotuning as nt
from neotuning.plots import Curve, Plot
from neotuning.testing import check_analysis, check_decoder

CALLS = itertools.count()


class Sound(nt.Analysis):
    """Keeps every promise."""

    name = "sound"
    scale: float = Field(1.25, description="A factor.")

    def value(self, unit):
        return self.random(unit).random()

    def compute(self, trials, job):
        values = list(job.map(self.value, trials.units, "Values"))
        return xr.Dataset({"value": ("unit", values)}, nt.coordinates(trials))


class Undescribed(Sound):
    pass


class BareParameter(Sound):
    """A mistake."""

    other: int = 1


class Rounded(Sound):
    """A mistake."""

    @field_serializer("scale")
    def _rounded(self, scale):
        return round(scale)


def breaking(**methods):
    return type("Broken", (Sound,), {"__doc__": "A mistake.", "__module__": __name__, **methods})


def then(change):
    """A `compute` that makes a mistake after the sound one."""

    def compute(self, trials, job):
        data = Sound.compute(self, trials, job)
        changed = change(data, trials)
        return data if changed is None else changed

    return compute


def shifts_the_trials(data, trials):
    trials._layout.onsets[:] += 0.01


def seeds_numpy(self, unit):
    np.random.seed(0)  # noqa: NPY002
    return np.random.random()  # noqa: NPY002


def shares_a_generator(self, trials, job):
    random = self.random()
    return xr.Dataset({"value": ("unit", list(job.map(lambda _: random.random(), trials.units, "Values")))})


def scales_while_plotting(self, data, time):
    data["value"].values *= 2
    return Sound.plots(self, data, time)


ANALYSES = [
    (Undescribed, "declare itself fully: it has no docstring"),
    (BareParameter, "declare itself fully: no description for other"),
    (breaking(name="rates"), "declare itself fully: .* is taken"),
    (Rounded, "take its parameters back.*JSON changes scale"),
    (breaking(value=lambda self, unit: 1 / 0), "run: ZeroDivisionError"),
    (breaking(compute=then(shifts_the_trials)), "leave its input unchanged: it changed the trials"),
    (breaking(value=seeds_numpy), "draw from self.random alone"),
    (
        breaking(value=lambda self, unit: np.random.default_rng().random()),
        "give the same result for the same",
    ),
    (breaking(compute=shares_a_generator), "give the same result in any order"),
    (breaking(value=lambda self, unit: threading.get_ident() % 10**9), "give the same result with several"),
    (breaking(compute=lambda self, trials, job: xr.Dataset({"value": 1.0})), "stop when cancelled"),
    (breaking(compute=then(lambda data, _: data.assign_attrs(more={"a": 1}))), "save and load"),
    (breaking(compute=then(lambda data, _: data.drop_vars("value"))), "give tables"),
    (breaking(plots=lambda self, data, time: []), "draw its plots: it has no overview"),
    (breaking(unit_plots=lambda self, data, time: [Plot("", [Curve([1, 2], [1])])]), "draw its plots"),
    (breaking(plots=scales_while_plotting), "draw its plots: plotting changed the result"),
]


@pytest.fixture
def trials():
    block = nt.simulate(n_units=2, n_trials=2, n_directions=2, conditions=[1], continuous=True)
    return nt.TrialSet.from_neo(block, label="direction", window="0s:1s")


@pytest.mark.parametrize(("analysis", "promise"), ANALYSES, ids=[promise for _, promise in ANALYSES])
def test_an_analysis_is_caught(analysis, promise, trials):
    with pytest.raises(AssertionError, match=f"{analysis.__name__} does not {promise}"):
        check_analysis(analysis, trials)
    assert "sound" not in nt.available_analyses()


class Nearest(nt.Decoder):
    """Keeps every promise."""

    name = "nearest"

    def log_likelihoods(self, train, labels, test):
        means = np.array([train[labels == label].mean(axis=0) for label in range(self.n_classes)])
        return self.alter(-(((test[:, None] - means) / 20) ** 2), train, test)

    def alter(self, logs, train, test):
        return logs


def centres_in_place(self, logs, train, test):
    train -= train.mean()
    return logs


def keeps_the_trial(self, rates, labellings):
    return np.array([self.log_likelihoods(rates, labels, rates) for labels in labellings])


DECODERS = [
    ({"__doc__": None}, "declare itself fully"),
    ({"alter": lambda self, logs, train, test: logs[..., 0]}, "give finite values.*the shape is"),
    ({"alter": lambda self, logs, train, test: logs / train.var()}, "give finite values.*NaN"),
    ({"alter": centres_in_place}, "leave its input unchanged"),
    ({"alter": lambda self, logs, train, test: logs * (1 + next(CALLS))}, "give the same result again"),
    ({"alter": lambda self, logs, train, test: logs / (1 + test.std())}, "learn from the training trials"),
    ({"alter": lambda self, logs, train, test: logs / (1 + train.std())}, "treat each time by itself"),
    ({"alter": lambda self, logs, train, test: -logs}, "favour the true class"),
    ({"leave_one_out": keeps_the_trial}, "leave one trial out"),
    ({"alter": lambda self, logs, train, test: logs[:, :3]}, "serve an analysis"),
]


@pytest.mark.parametrize(("methods", "promise"), DECODERS, ids=[promise for _, promise in DECODERS])
def test_a_decoder_is_caught(methods, promise):
    with pytest.raises(AssertionError, match=f"Broken does not {promise}"):
        check_decoder(type("Broken", (Nearest,), {"__doc__": "A mistake.", **methods}))


def test_without_the_mistakes_both_pass(trials):
    check_analysis(Sound, trials)
    check_decoder(Nearest)
    assert "nearest" not in nt.available_decoders()
