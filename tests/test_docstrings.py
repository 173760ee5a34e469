"""The examples in docstrings run."""

import doctest
import inspect

import pytest

import neotuning as nt

# The example of run_batch needs a folder of recordings.
NAMES = [name for name in nt.__all__ if name not in ("run_batch", "__version__")]
DOCUMENTED = {"neotuning": nt} | {name: getattr(nt, name) for name in NAMES}


@pytest.mark.parametrize("name", [name for name, item in DOCUMENTED.items() if ">>>" in (item.__doc__ or "")])
def test_the_example_runs(name):
    example = doctest.DocTestParser().get_doctest(
        inspect.getdoc(DOCUMENTED[name]), dict(DOCUMENTED), name, "", 0
    )
    outcome = doctest.DocTestRunner().run(example)
    assert outcome.attempted and not outcome.failed
