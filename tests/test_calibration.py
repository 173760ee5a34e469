"""The calibration benchmark still runs, and counts what it says."""

import numpy as np
import pytest

from benchmarks.calibration.error_rates import session


@pytest.mark.parametrize(
    ("family", "name"), [("labels", "numeric"), ("turns", "turn_unequal"), ("comparisons", "conditions")]
)
def test_a_session_gives_more_true_than_false_findings(family, name):
    false, _, true = session(family, name, 0)
    assert np.mean(true) > 0.6 > np.mean(false)
