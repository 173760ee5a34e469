"""The ridge mathematics, against scikit-learn and against fitting again."""

import numpy as np
import pytest
from sklearn.linear_model import RidgeCV
from sklearn.model_selection import PredefinedSplit
from sklearn.preprocessing import StandardScaler

from neotuning.methods.ridge import PENALTIES, Baseline, Ridge, fit_ridge

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def problem(n_samples, n_features, columns=()):
    random = np.random.default_rng(n_features)
    features = random.poisson(random.uniform(1, 9, n_features), (n_samples, n_features)).astype(float)
    features[:, 0], features[:, 1] = 3, features[:, 2]
    weights = random.normal(size=(3, *columns))
    return features, features[:, 2:5] @ weights + 2 * random.normal(size=(n_samples, *columns))


@pytest.mark.parametrize("columns", [(), (2,)])
@pytest.mark.parametrize("n_features", [6, 90])
@pytest.mark.parametrize("in_blocks", [False, True])
def test_it_equals_scikit_learn(n_features, columns, in_blocks):
    features, targets = problem(60, n_features, columns)
    blocks = np.arange(45) // 15 if in_blocks else None
    scaler = StandardScaler().fit(features[:45])
    folds = {"cv": PredefinedSplit(blocks), "scoring": "neg_mean_squared_error"} if in_blocks else {}
    theirs = RidgeCV(PENALTIES, **folds).fit(scaler.transform(features[:45]), targets[:45])
    weights, intercept = fit_ridge(features[:45], targets[:45], blocks=blocks)
    expected = theirs.predict(scaler.transform(features[45:]))
    np.testing.assert_allclose(features[45:] @ weights + intercept, expected, atol=1e-7)


def test_each_set_of_targets_is_fitted_as_if_alone():
    features, targets = problem(40, 8, (2,))
    sets = np.stack([targets, targets[::-1], targets**2], axis=1)
    together = Ridge(features).weights(sets)
    for index in range(3):
        np.testing.assert_allclose(together[:, index], fit_ridge(features, sets[:, index])[0], atol=1e-10)


def test_covariates_are_fitted_without_a_penalty():
    features, targets = problem(30, 40)
    covariates = np.eye(3)[np.arange(30) % 3]
    targets += 20 * covariates[:, 0]
    design = np.hstack([covariates, StandardScaler().fit_transform(features)])

    def fitted(rows, penalty):
        cost = np.diag(np.r_[0, 0, 0, np.full(40, penalty)])
        return np.linalg.solve(design[rows].T @ design[rows] + cost, design[rows].T @ targets[rows])

    def error(penalty):
        return sum((targets[n] - design[n] @ fitted(np.arange(30) != n, penalty)) ** 2 for n in range(30))

    weights = Ridge(features, baseline=Baseline(30, covariates)).weights(targets[:, None, None])[:, 0, 0]
    expected = fitted(slice(None), min(PENALTIES, key=error))[3:]
    np.testing.assert_allclose(weights * features.std(axis=0), expected, atol=1e-8)


def test_constant_features_predict_the_mean():
    weights, intercept = fit_ridge(np.full((9, 3), 0.1, dtype=np.float32), np.arange(9.0))
    assert not weights.any() and intercept == 4
