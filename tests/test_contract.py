"""Every built-in keeps the contract that plugins are held to."""

import pytest

import neotuning as nt
from neotuning.testing import check_analysis, check_decoder

# Less work wherever an analysis has these parameters; the contract does not depend on them.
QUICK = {"step": "200ms", "repeats": 4}


def built_in(found, package):
    return [
        pytest.param(kind, id=name) for name, kind in found.items() if kind.__module__.startswith(package)
    ]


@pytest.mark.parametrize("analysis", built_in(nt.available_analyses(), "neotuning.analyses."))
def test_analysis(analysis, tmp_path):
    quick = {name: value for name, value in QUICK.items() if name in analysis.model_fields}
    if "model" in analysis.model_fields:
        block = nt.simulate(n_units=6, n_trials=6, seed=1)
        training = nt.TrialSet.from_neo(block, label="direction", align="PS", window="0s:1s")
        nt.FitDecoder().run(training).save(quick.setdefault("model", tmp_path / "decoder.nc"))
    check_analysis(analysis(**quick))


@pytest.mark.parametrize("decoder", built_in(nt.available_decoders(), "neotuning.decoding."))
def test_decoder(decoder):
    check_decoder(decoder)
