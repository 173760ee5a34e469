"""What the labels and the timing of the trials show, without a look at any spike.

Each test is strict, so that a randomised design is hardly ever taken for another, and none uses the seed.
"""

import numpy as np
import pandas as pd
from scipy.special import bdtrc, betainc, chdtrc

from neotuning.methods.class_effects import anova_p
from neotuning.methods.classes import class_means, one_hot, shuffle_labels

FALSE_ALARMS = 0.002
# A difference in trial lengths or class shares costs little to allow for, and much to miss.
_CHEAP_FALSE_ALARMS = 0.01
_CERTAIN = 1e-12
_FEWEST_TRIALS = 8


def codes_of(*keys: np.ndarray) -> np.ndarray:
    """A number from 0 for each combination of the keys, in order of appearance."""
    codes = np.zeros(len(keys[0]), dtype=np.intp)
    for key in keys:
        own, values = pd.factorize(key, use_na_sentinel=False)
        codes = pd.factorize(codes * len(values) + own)[0]
    return codes


def count_runs(labels: np.ndarray) -> int:
    return 1 + int(np.count_nonzero(np.diff(labels)))


def is_serial(labels: np.ndarray, strata: np.ndarray) -> bool:
    """Whether labels in order of time change more slowly than chance allows within their strata.

    It is one-sided, since complete blocks in shuffled order change faster than chance and are harmless.
    """
    labels, strata = codes_of(labels), codes_of(strata)
    if len(labels) < _FEWEST_TRIALS or not labels.any():
        return False
    observed = _slowness_p(labels[None], strata)[0]
    if not _CERTAIN < observed <= FALSE_ALARMS:
        return bool(observed <= _CERTAIN)
    # The formula is too quick to see a pattern in two neighbours of a rare class, so permutations decide.
    random, batches = np.random.default_rng(0), 40
    chance = [_slowness_p(shuffle_labels(labels, 100, random, strata), strata) for _ in range(batches)]
    return bool(np.mean(np.array(chance) <= observed) < FALSE_ALARMS)


def _slowness_p(labellings: np.ndarray, strata: np.ndarray) -> np.ndarray:
    """The smallest p, over m = 1, 2, 4 and so on, for the labels' variance in the slowest m cosines.

    One cosine sees a trend, a few see blocks, and half of all see a preference for repeats.
    """
    from scipy.fft import dct

    n_trials, counts = labellings.shape[1], np.bincount(labellings[0])
    members = one_hot(labellings, len(counts)).astype(np.float32)
    members -= class_means(members[0], strata, strata.max() + 1)[strata].astype(np.float32)
    power = np.cumsum(dct(members, axis=1, norm="ortho")[:, 1:] ** 2 @ (1 / counts), axis=1)
    slowest = np.unique(np.r_[2 ** np.arange(int(np.log2(n_trials / 2)) + 1), n_trials // 2])
    share = np.clip(power[:, slowest - 1] / np.maximum(power[:, -1:], 1e-6), 0, 1)
    freedom = (len(counts) - 1) / 2
    return np.asarray(betainc(freedom * (n_trials - 1 - slowest), freedom * slowest, 1 - share).min(axis=1))


def is_sorted(labels: np.ndarray, table: pd.DataFrame) -> bool:
    """Whether each class is one run, in all or within each value of a column such as the condition."""
    n_classes, runs = len(np.unique(labels)), count_runs(labels)
    if runs == n_classes:
        return True
    for _, column in table.astype(str).items():
        outer = codes_of(column.to_numpy())
        if count_runs(outer) == outer.max() + 1 and runs == count_runs(outer) * n_classes:
            return True
    return False


def _table(labels: np.ndarray, groups: np.ndarray) -> np.ndarray:
    labels, groups = codes_of(labels), codes_of(groups)
    shape = groups.max() + 1, labels.max() + 1
    return np.bincount(groups * shape[1] + labels, minlength=shape[0] * shape[1]).reshape(shape)


def _independence_p(table: np.ndarray) -> float:
    expected = np.outer(table.sum(axis=1), table.sum(axis=0)) / table.sum()
    freedom = (table.shape[0] - 1) * (table.shape[1] - 1)
    return float(chdtrc(freedom, ((table - expected) ** 2 / expected).sum())) if freedom else 1.0


def shares_differ(labels: np.ndarray, recordings: np.ndarray) -> bool:
    """Whether the classes have other shares in some recordings than in others."""
    return _independence_p(_table(labels, recordings)) <= _CHEAP_FALSE_ALARMS


def hints_at(neighbours: np.ndarray, labels: np.ndarray) -> bool:
    """Whether the label of a neighbouring trial tells something of a trial's own.

    Both use one code. A rule against repeats is tested apart, as it is lost in tables of many classes.
    """
    if len(labels) < _FEWEST_TRIALS:
        return False
    p_values = _agreement_p(neighbours, labels), _agreement_p(neighbours, labels, above=False)
    return min(*p_values, _independence_p(_table(labels, neighbours))) <= FALSE_ALARMS / 3


def agree(neighbours: np.ndarray, labels: np.ndarray) -> bool:
    """Whether pairs of trials have the same label more often than chance."""
    return len(labels) > 1 and _agreement_p(neighbours, labels) <= FALSE_ALARMS


def _agreement_p(first: np.ndarray, second: np.ndarray, above: bool = True) -> float:
    size = max(first.max(), second.max()) + 1
    chance = np.bincount(first, minlength=size) @ np.bincount(second, minlength=size) / len(first) ** 2
    hits = np.count_nonzero((first == second) == above)
    return float(bdtrc(hits - 1, len(first), chance if above else 1 - chance)) if hits else 1.0


def freedom_within(labels: np.ndarray, strata: np.ndarray) -> float:
    """The share of the labels' variance that is left within strata: 0 if these settle every label."""
    table = _table(labels, strata)
    overall = table.sum() - (table.sum(axis=0) ** 2).sum() / table.sum()
    within = table.sum() - ((table**2).sum(axis=1) / table.sum(axis=1)).sum()
    return float(within / overall) if overall else 0.0


def depends_on_label(times: np.ndarray, labels: np.ndarray, recordings: np.ndarray) -> bool:
    """Whether times differ between the classes, in all or in one recording: two animals may be opposite."""
    if _difference_p(times, labels) <= _CHEAP_FALSE_ALARMS:
        return True
    each = [recordings == one for one in np.unique(recordings)]
    return len(each) > 1 and any(
        _difference_p(times[own], labels[own]) <= FALSE_ALARMS / len(each) for own in each
    )


def _difference_p(times: np.ndarray, labels: np.ndarray) -> float:
    """In their middle or in their spread."""
    if len(times) < _FEWEST_TRIALS or not np.ptp(times):
        return 1.0
    ranks = pd.Series(times.round(6)).rank().to_numpy()
    return float(2 * anova_p(np.column_stack([ranks, np.abs(ranks - ranks.mean())]), labels).min())
