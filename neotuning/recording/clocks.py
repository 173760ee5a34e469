"""Relating another clock to the recording's."""

from dataclasses import dataclass, field

import numpy as np
from pydantic import Field, field_validator

from neotuning.core.errors import InputError
from neotuning.core.fields import Text
from neotuning.core.quantity import Seconds
from neotuning.core.settings import Settings

MAX_DRIFT = 2e-3
"""Crystals differ by some 1e-5. Far more than that is a wrong sampling rate, or the wrong pulses."""
_NEIGHBOURS = 8


class Sync(Settings):
    """Pulses that two clocks both saw, from which their offset and drift are fitted.

    Examples
    --------
    >>> sync = Sync(recording="digital_input_port:1", other="trial_start")
    """

    recording: Text = Field(description="The pulses in the recording: an event channel, or channel:code.")
    other: Text = Field(description="The same pulses in the events file, or their column in the trial table.")
    tolerance: Seconds = Field(Seconds(0.005), description="How far a pulse may lie from the fitted line.")

    @field_validator("tolerance")
    @classmethod
    def _positive(cls, tolerance: Seconds) -> Seconds:
        if tolerance <= 0:
            raise InputError("It must be above zero.")
        return tolerance


@dataclass(frozen=True)
class Clock:
    """The recording's time is ``offset + rate * t``."""

    offset: float = 0.0
    rate: float = 1.0
    residual: float | None = None
    """The RMS distance of the pulses that it was fitted to."""
    notes: tuple[str, ...] = ()
    bends: tuple[np.ndarray, np.ndarray] | None = field(default=None, compare=False)
    """Times, and what is added to the line there, for a clock whose rate wanders."""

    def __call__(self, times: np.ndarray) -> np.ndarray:
        line = self.offset + self.rate * times
        return line if self.bends is None else line + np.interp(times, *self.bends)

    @classmethod
    def through(cls, times: np.ndarray, targets: np.ndarray, noise: float) -> "Clock":
        """The clock that takes ascending times to their targets: a line if all lie within `noise` of one."""
        middle = times.mean()
        drift, lead = (
            np.polyfit(times - middle, targets - times, 1) if len(times) > 1 else (0, *targets - times)
        )
        line = cls(float(lead - drift * middle), float(1 + drift))
        left = targets - line(times)
        bends = (times, left) if np.abs(left).max() > noise else None
        return cls(line.offset, line.rate, float(np.sqrt(np.mean(left**2))), bends=bends)


def nearest(sorted_times: np.ndarray, times: np.ndarray | float) -> np.ndarray:
    """The position of the closest among sorted times."""
    return np.searchsorted((sorted_times[1:] + sorted_times[:-1]) / 2, times)


def _grow(
    other: np.ndarray, own: np.ndarray, anchor: int, offset: float, tolerance: float
) -> tuple[Clock, np.ndarray]:
    """Fit near one pair of pulses, then over ever more. Returns the line, and which pulses lie on it."""
    clock, drift, reach = Clock(offset), MAX_DRIFT, _NEIGHBOURS
    away = other - other[anchor]
    widest = max(np.median(np.diff(own)) / 4, tolerance)
    while True:
        near = np.abs(np.arange(len(other)) - anchor) <= reach
        partner = own[nearest(own, clock(other))]
        paired = near & (
            np.abs(partner - clock(other)) <= np.minimum(2 * tolerance + drift * np.abs(away), widest)
        )
        if paired.sum() >= 2:
            x, y = away[paired], partner[paired]
            half = len(x) // 2
            # Medians first, so that a pulse with the wrong partner does not tilt the line.
            rate = np.median((y[-half:] - y[:half]) / (x[-half:] - x[:half]))
            inliers = np.abs(y - rate * x - np.median(y - rate * x)) <= 2 * tolerance
            if inliers.sum() >= 2:
                rate, at_anchor = np.polyfit(x[inliers], y[inliers], 1)
                clock, drift = (
                    Clock(at_anchor - rate * other[anchor], rate),
                    2 * tolerance / np.ptp(x[inliers]),
                )
        if reach >= 2 * len(other):
            on_line = np.abs(own[nearest(own, clock(other))] - clock(other)) <= tolerance
            return clock, on_line & (abs(clock.rate - 1) <= MAX_DRIFT)
        reach *= 2


def _fits(
    other: np.ndarray, own: np.ndarray, tolerance: float, guess: float
) -> list[tuple[Clock, np.ndarray]]:
    """Lines through likely pairs of pulses, best first."""
    fits = []
    for anchor in np.unique(np.linspace(0, len(other) - 1, 7).astype(int)):
        away = other[max(anchor - _NEIGHBOURS, 0) : anchor + _NEIGHBOURS + 1] - other[anchor]
        expected = own[:, None] + away
        score = (
            np.abs(own[nearest(own, expected)] - expected) <= 2 * tolerance + MAX_DRIFT * np.abs(away)
        ).sum(axis=1)
        offsets = own - other[anchor]
        distance = np.abs(offsets - guess)
        for partner in {*np.lexsort((distance, -score))[:3], *np.argsort(distance)[:3]}:
            fits.append(_grow(other, own, int(anchor), offsets[partner], tolerance))
    return sorted(fits, key=lambda fit: -fit[1].sum())


def _shifted(fewer: np.ndarray, more: np.ndarray, tolerance: float) -> bool:
    """Whether pulses that lack partners on both clocks show a jump, rather than a few glitches."""
    if not 3 <= len(fewer) < 10:
        return len(fewer) >= 10
    expected = more[:, None] + (fewer - fewer[len(fewer) // 2])
    return bool((np.abs(more[nearest(more, expected)] - expected) <= tolerance).sum(axis=1).max() >= 3)


def fit_clock(
    other: np.ndarray, own: np.ndarray, tolerance: float, rough_offset: float | None = None
) -> Clock:
    """Fit offset and drift from the same pulses on two clocks. Either may lack some."""
    other, own = (np.unique(times[np.isfinite(times)]) for times in (other, own))
    counts = f"{len(own)} in the recording, {len(other)} on the other clock"
    if min(len(other), len(own)) < 3:
        raise InputError(
            f"A clock needs at least 3 sync pulses on each side ({counts}). Give an offset instead."
        )
    fits = _fits(other, own, tolerance, own[0] - other[0] if rough_offset is None else rough_offset)
    rivals = [fit for fit in fits if fit[1].sum() >= 0.8 * fits[0][1].sum()]
    clock, paired = fits[0]
    if rough_offset is not None:
        start = other[0]
        clock, paired = min(
            rivals, key=lambda fit: round(abs(fit[0](start) - start - rough_offset) / (4 * tolerance))
        )
    mapped, n = clock(other), int(paired.sum())

    def between(low: float, high: float) -> tuple[np.ndarray, np.ndarray]:
        fewer, more = sorted((times[(times > low) & (times < high)] for times in (mapped, own)), key=len)
        return fewer, more

    borders = np.r_[-np.inf, mapped[paired], np.inf]
    gaps = np.flatnonzero(np.diff(np.r_[-1, np.flatnonzero(paired), len(other)]) > 3)
    jumped = any(
        _shifted(*between(borders[gap] + tolerance, borders[gap + 1] - tolerance), tolerance=tolerance)
        for gap in gaps
    )
    overlap = len(between(max(mapped[0], own[0]) - tolerance, min(mapped[-1], own[-1]) + tolerance)[0])
    if n < max(3, 0.6 * overlap, 0.5 * min(len(other), len(own))) or jumped:
        raise InputError(
            f"The sync pulses do not fit one offset and drift: at best {n} agree within "
            f"{Seconds(tolerance)} ({counts}). Check that they are the same pulses, their time unit, and "
            "that neither clock jumped or paused. If the pulses are only imprecise, raise the sync tolerance."
        )
    middle = np.median(other)
    ambiguous = any(abs(rival(middle) - clock(middle)) > 4 * tolerance for rival, _ in rivals)
    notes = []
    if ambiguous and rough_offset is None:
        if not n == len(other) == len(own):
            raise InputError(
                f"The sync pulses are evenly spaced and some lack a partner ({counts}), so several offsets "
                "fit. Also give the offset, to within half the pulses' period."
            )
        notes.append("The sync pulses are evenly spaced, and were paired first with first.")
    residuals = own[nearest(own, mapped[paired])] - mapped[paired]
    residual = float(np.sqrt(np.mean(residuals**2)))
    notes.append(
        f"Clocks were matched on {n} sync pulses ({counts}): offset {clock.offset:.4f} s, drift "
        f"{(clock.rate - 1) * 1e6:.1f} ppm, residual {residual * 1e3:.3f} ms RMS and "
        f"{np.abs(residuals).max() * 1e3:.3f} ms at most."
    )
    return Clock(float(clock.offset), float(clock.rate), residual, tuple(notes))
