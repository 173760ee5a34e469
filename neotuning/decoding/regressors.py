"""Models that predict numbers from a population's rates."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from neotuning.methods.ridge import PENALTIES, Baseline, Ridge, standardizing

RegressorName = Literal["ridge", "lasso", "svr", "nearest_neighbours", "random_forest"]

_NEIGHBOURS = 10
_LASSO_FOLDS = 3
_MODELS = {
    "ridge": f"ridge regression, with a penalty from {PENALTIES[0]:g} to {PENALTIES[-1]:g} chosen by "
    "cross-validation among the training trials",
    "lasso": "scikit-learn's lasso, with its penalty chosen by cross-validation among the training trials",
    "svr": "scikit-learn's support vector regression with a Gaussian kernel",
    "nearest_neighbours": f"the mean of the {_NEIGHBOURS} nearest training trials",
    "random_forest": "scikit-learn's random forest of 50 trees",
}


@dataclass(frozen=True)
class Regressor:
    """One of the named models. All that it learns, the z-scores too, comes from the training trials."""

    name: RegressorName
    seed: int = 0
    check: Callable[[], None] = lambda: None

    @property
    def slow(self) -> bool:
        """Whether it is fitted anew for every shuffle."""
        return self.name != "ridge"

    @property
    def method(self) -> str:
        return _MODELS[self.name]

    def departures(
        self,
        train: np.ndarray,
        targets: np.ndarray,
        test: np.ndarray,
        baseline: Baseline,
        *,
        blocks: np.ndarray | None,
        least_spread: float,
    ) -> np.ndarray:
        """How far the test trials' targets (trials, sets, k) lie from what the baseline expects.

        `test` are their rates less what it expects of those. The other arguments are as for `Ridge`.
        """
        if self.name == "ridge":
            ridge = Ridge(train, baseline=baseline, blocks=blocks, least_spread=least_spread)
            return np.tensordot(test, ridge.weights(targets), 1)
        scale, columns = standardizing(train, least_spread), targets.reshape(len(targets), -1)
        known, tested = baseline.residuals(train * scale), test * scale
        predicted = np.zeros((len(test), columns.shape[1]))
        for index, column in enumerate(baseline.residuals(columns).T):
            self.check()
            if scale.any() and (spread := column.std()) > 1e-9 * np.abs(columns).max():
                predicted[:, index] = spread * self._fitted(known, column / spread).predict(tested)
        return predicted.reshape(len(test), *targets.shape[1:])

    def _fitted(self, features: np.ndarray, values: np.ndarray) -> Any:
        if self.name == "lasso":
            from sklearn.linear_model import LassoCV

            # Smaller penalties than these converge slowly where units outnumber trials.
            model = LassoCV(alphas=np.logspace(0, -2, 9), cv=_LASSO_FOLDS, tol=1e-3, max_iter=10_000)
        elif self.name == "svr":
            from sklearn.svm import SVR

            model = SVR()
        elif self.name == "nearest_neighbours":
            from sklearn.neighbors import KNeighborsRegressor

            model = KNeighborsRegressor(min(_NEIGHBOURS, len(values) // 2))
        else:
            from sklearn.ensemble import RandomForestRegressor

            model = RandomForestRegressor(
                50, max_features=1 / 3, min_samples_leaf=3, random_state=self.seed % 2**32
            )
        return model.fit(features, values)
