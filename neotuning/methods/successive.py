"""Drift as what successive trials have in common.

Whatever changes slowly is nearly the same in two successive trials, and noise is not. So this needs no time
scale and no shape, and a jump spoils a single pair of trials where it would spoil a smoother's whole width.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

DRIFT_ALPHA = 0.001
"""The chance that steady trials are said to drift."""


class Successive(NamedTuple):
    """The positions of every two trials that follow each other in one recording."""

    earlier: np.ndarray
    later: np.ndarray
    rank: np.ndarray
    """Each trial's place in time, one recording after another."""

    @classmethod
    def of(cls, recordings: np.ndarray, order: np.ndarray, onsets: np.ndarray, apart: float) -> "Successive":
        """Trials less than `apart` after the last one are passed over: shared spikes would pass for drift."""
        codes = np.unique(recordings, return_inverse=True)[1]
        ordered = np.lexsort([order, codes])
        chain = [ordered[0]]
        for trial in ordered[1:]:
            if codes[trial] != codes[chain[-1]] or abs(onsets[trial] - onsets[chain[-1]]) >= apart - 1e-6:
                chain.append(trial)
        kept, joined = np.array(chain), np.diff(codes[chain]) == 0
        return cls(kept[:-1][joined], kept[1:][joined], ordered.argsort())

    def products(self, residuals: np.ndarray, groups: np.ndarray) -> np.ndarray:
        """Of each pair's residuals (trials, columns) from their groups' means; zero on average without drift.

        A residual that is NaN gives zero.
        """
        codes = np.unique(groups, return_inverse=True)[1]
        known, filled = np.isfinite(residuals), np.nan_to_num(residuals)
        sizes, squares = (
            np.array([values[codes == code].sum(axis=0) for code in range(codes.max() + 1)])
            for values in (known, filled**2)
        )
        # Two residuals from the same mean are opposed by its squared standard error.
        opposed = (squares / np.maximum(sizes * (sizes - 1), 1))[codes[self.later]]
        same = (codes[self.earlier] == codes[self.later])[:, None] & known[self.earlier] & known[self.later]
        return np.asarray(filled[self.earlier] * filled[self.later] + same * opposed)

    def differences(self, residuals: np.ndarray, groups: np.ndarray) -> np.ndarray:
        """The steps (pairs, columns) from trial to trial, less what a change of group explains.

        Drift also enters the groups' means, and would come back at every change of group.
        """
        members = (groups[:, None] == np.unique(groups)).astype(float)
        changes, steps = (values[self.later] - values[self.earlier] for values in (members, residuals))
        effects = np.linalg.pinv(changes.T @ changes, rcond=1e-10, hermitian=True) @ (changes.T @ steps)
        return np.asarray(steps - changes @ effects)


def drift_p(products: np.ndarray) -> float:
    """One-sided, from one sum of `Successive.products` for each pair of trials.

    Those sums are uncorrelated without drift, however much the units and times within them share.
    """
    spread = np.linalg.norm(products)
    return float(ndtr(-products.sum() / spread)) if spread > 0 else 1.0
