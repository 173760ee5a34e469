"""Ridge regression on standardised features, with the penalty chosen by cross-validation within training.

One decomposition serves every penalty and any number of targets, which makes shuffles cheap.
"""

import numpy as np

PENALTIES = np.logspace(0, 5, 11)

# Relative to the largest value, a spread this small is the round-off of float32.
_ROUND_OFF = 1e-6
_SINGULAR = 1e-10


def fit_ridge(
    features: np.ndarray,
    targets: np.ndarray,
    *,
    blocks: np.ndarray | None = None,
    least_spread: float = 0.0,
    penalties: np.ndarray = PENALTIES,
) -> tuple[np.ndarray, np.ndarray]:
    """The weights and intercept for which ``features @ weights + intercept`` predicts the targets.

    `features` is (samples, features). `targets` is (samples,), or (samples, k) for columns that share one
    penalty, such as a cosine and a sine. The other arguments are those of `Ridge`.
    """
    ridge = Ridge(features, blocks=blocks, least_spread=least_spread, penalties=penalties)
    weights = ridge.weights(targets.reshape(len(targets), 1, -1)).reshape(-1, *targets.shape[1:])
    return weights, np.asarray(targets.mean(axis=0) - features.mean(axis=0, dtype=float) @ weights)


def standardizing(features: np.ndarray, least_spread: float = 0.0) -> np.ndarray:
    """The factor that gives each column a standard deviation of 1, or 0 for one that is constant."""
    spread = features.std(axis=0, dtype=float)
    varies = spread > _ROUND_OFF * np.abs(features).max(axis=0)
    return np.asarray(np.divide(1, np.maximum(spread, least_spread), out=np.zeros(len(spread)), where=varies))


class Baseline:
    """Least squares on a constant and any covariates (samples, q). What it leaves is free of them."""

    def __init__(self, n_samples: int, covariates: np.ndarray | None = None) -> None:
        self.basis = np.full((n_samples, 1), n_samples**-0.5)
        if covariates is not None:
            self._centre = covariates.mean(axis=0)
            left, sizes, right = np.linalg.svd(covariates - self._centre, full_matrices=False)
            kept = sizes > _ROUND_OFF * max(sizes[0], 1)
            self._to_basis = right[kept].T / sizes[kept]
            self.basis = np.hstack([self.basis, left[:, kept]])

    def residuals(self, values: np.ndarray) -> np.ndarray:
        """Of the training samples' values (samples, columns)."""
        return np.asarray(values - self.basis @ (self.basis.T @ values))

    def expected(self, values: np.ndarray, covariates: np.ndarray | None = None) -> np.ndarray:
        """What the training samples' values predict for other samples, as (1 or others, columns)."""
        mean = values.mean(axis=0, dtype=float, keepdims=True)
        if covariates is None:
            return np.asarray(mean)
        return np.asarray(
            mean + (covariates - self._centre) @ self._to_basis @ (self.basis[:, 1:].T @ values)
        )


class Ridge:
    """The training features (samples, features), ready for any targets.

    Parameters
    ----------
    baseline
        Its covariates are fitted too, without a penalty.
    blocks
        A number for each sample. The penalty is chosen by leaving out one block at a time, and without them
        one sample. Samples that resemble their neighbours need blocks, or the penalty comes out too small.
    least_spread
        No feature is divided by less. A nearly silent unit would otherwise blow up one spike in a test.
    """

    def __init__(
        self,
        features: np.ndarray,
        *,
        baseline: Baseline | None = None,
        blocks: np.ndarray | None = None,
        least_spread: float = 0.0,
        penalties: np.ndarray = PENALTIES,
    ) -> None:
        self._baseline, self._penalties = baseline or Baseline(len(features)), np.sort(penalties)[::-1]
        self._blocks = [] if blocks is None else [np.flatnonzero(blocks == one) for one in np.unique(blocks)]
        scale = standardizing(features, least_spread)
        standard = self._baseline.residuals(features * scale)
        is_wide = standard.shape[1] > len(standard)
        variances, vectors = np.linalg.eigh(standard @ standard.T if is_wide else standard.T @ standard)
        kept = variances > _SINGULAR * max(variances[-1], 1)
        self._variances, vectors = variances[kept], vectors[:, kept]
        sizes = np.sqrt(self._variances)
        self._components = vectors if is_wide else standard @ (vectors / sizes)
        self._loadings = scale[:, None] * (standard.T @ vectors if is_wide else vectors * sizes)

    def weights(self, targets: np.ndarray) -> np.ndarray:
        """From (samples, sets, k) to (features, sets, k). Each set of k columns gets its own penalty."""
        residuals = self._baseline.residuals(targets.reshape(len(targets), -1))
        projected = self._components.T @ residuals
        errors = self._held_out_errors(residuals, projected).reshape(-1, *targets.shape[1:]).sum(axis=2)
        chosen = np.repeat(self._penalties[errors.argmin(axis=0)], targets.shape[2])
        weights = self._loadings @ (projected / (self._variances[:, None] + chosen))
        return np.asarray(weights.reshape(-1, *targets.shape[1:]))

    def _held_out_errors(self, targets: np.ndarray, projected: np.ndarray) -> np.ndarray:
        """Summed squares (penalties, columns), from the residuals and the hat matrix, without a new fit."""
        fixed, components = self._baseline.basis, self._components
        shares = self._variances / (self._variances + self._penalties[:, None])
        leverages = (fixed**2).sum(axis=1) + shares @ (components**2).T
        errors = np.empty((len(shares), targets.shape[1]))
        for index, share in enumerate(shares):
            residuals = components @ (share[:, None] * projected)
            np.subtract(targets, residuals, out=residuals)
            if len(self._blocks) > 1:
                root = np.hstack([fixed, components * np.sqrt(share)])
                errors[index] = sum((_without(root[own], residuals[own]) ** 2).sum(0) for own in self._blocks)
            else:
                residuals *= residuals
                errors[index] = np.maximum(1 - leverages[index], _SINGULAR) ** -2 @ residuals
        return errors


def _without(root: np.ndarray, residuals: np.ndarray) -> np.ndarray:
    """A block's residuals had it been left out. Its part of the hat matrix is ``root @ root.T``."""
    identity = (1 + _SINGULAR) * np.eye(min(root.shape))
    if len(root) <= root.shape[1]:
        return np.linalg.solve(identity - root @ root.T, residuals)
    return np.asarray(residuals + root @ np.linalg.solve(identity - root.T @ root, root.T @ residuals))
