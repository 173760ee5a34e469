"""How often the shift tests of `signal_tuning` and `signal_decoding` find what is not there."""

import warnings
from collections.abc import Callable
from functools import partial

import numpy as np

import neotuning as nt
from neotuning.trials.behaviour import whole_recordings
from tests.questions.behaviour import fire, foraging, frames, recording, turning, wander

SESSIONS, UNITS = 70, 10
TIMES = frames(300, 25)
SHARE = TIMES / TIMES[-1]
Draw = Callable[[np.random.Generator], np.ndarray]

BEHAVIOURS: dict[str, Draw] = {
    "Foraging": lambda random: foraging(random, TIMES),
    "Head direction": lambda random: turning(random, TIMES),
    "Slow": lambda random: wander(random, len(TIMES), 750),
    "A trend": lambda random: 3 * SHARE + wander(random, len(TIMES), 50),
    "Periodic": lambda random: np.sin(2 * np.pi * TIMES / random.uniform(4, 12)),
}
GAINS: dict[str, Draw] = {
    "steady": lambda random: np.ones(len(TIMES)),
    "bursts": lambda random: np.exp(1.2 * wander(random, len(TIMES), 5) - 0.72),
    "wander": lambda random: np.exp(0.5 * wander(random, len(TIMES), 750)),
    "trends": lambda random: np.exp(random.normal(0, 1.5) * (SHARE - 0.5)),
    "jump": lambda random: np.where(random.uniform(0.2, 0.8) > SHARE, *random.permutation([0.3, 1.7])),
    "oscillate": lambda random: (
        1 + 0.8 * np.sin(2 * np.pi * (TIMES / random.uniform(4, 12) + wander(random, len(TIMES), 500)))
    ),
}
CASES = (
    ("Foraging", "steady"),
    ("Foraging", "bursts"),
    ("Head direction", "wander"),
    ("Slow", "wander"),
    ("A trend", "trends"),
    ("A trend", "jump"),
    ("Periodic", "wander"),
    ("Periodic", "oscillate"),
)


def session(behaviour: str, gain: str, seed: int, depth: float) -> list[float]:
    """The share of units found, whether any passes the correction, and whether each decoder succeeds."""
    random = np.random.default_rng([seed, *behaviour.encode(), *gain.encode()])
    values, is_angle = BEHAVIOURS[behaviour](random), behaviour == "Head direction"
    phase = np.radians(values) if is_angle else np.pi * (values - values.min()) / np.ptp(values)
    rates = (
        5 * GAINS[gain](random) * (1 + depth * np.cos(phase - random.uniform(0, 2 * np.pi)))
        for _ in range(UNITS)
    )
    block = recording(
        [fire(random, TIMES, own) for own in rates], {"hd" if is_angle else "x": (TIMES, values)}, (0, 300)
    )
    with warnings.catch_warnings(action="ignore", category=nt.NeotuningWarning):
        # Converted once for all three analyses.
        trials = whole_recordings(block)
        tuning = nt.SignalTuning(shuffles=199, seed=seed).run(trials, jobs=1).data
        decodings = [
            nt.SignalDecoding(decoder=name, shuffles=19, bin_width="500ms", seed=seed)
            .run(trials, jobs=1)
            .data
            for name in ("bayes", "ridge")
        ]
    return [
        float((tuning["p_value"] <= 0.05).mean()),
        bool(tuning["significant"].any()),
        *(data["p_value"].item() <= 0.05 for data in decodings),
    ]


def row(behaviour: str, gain: str, scale: float) -> list[str]:
    n = max(round(scale * SESSIONS), 5)
    false = 100 * np.array([session(behaviour, gain, seed, 0) for seed in range(n)])
    power = 100 * np.mean([session(behaviour, gain, seed, 0.5) for seed in range(n // 5)], axis=0)
    errors = false.std(axis=0, ddof=1) / np.sqrt(n)
    cells = zip(false.mean(axis=0), errors, power, strict=True)
    return [behaviour, gain, *(f"**{rate:.1f}** ± {error:.1f}, {found:.0f}" for rate, error, found in cells)]


TABLES = {
    "signals": (
        ["Behaviour", "Rates", "`signal_tuning`", "Any unit after `fdr`", "`bayes`", "`ridge`"],
        {f"signals {case}": partial(row, *case) for case in CASES},
    )
}
