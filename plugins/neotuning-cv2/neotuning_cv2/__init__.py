"""The irregularity of spike trains by class over time, as a neotuning plugin."""

from typing import ClassVar

import numpy as np
import xarray as xr
from pydantic import Field

import neotuning as nt

__all__ = ["CV2"]

_MOST_TIMES = 2000


@nt.register
class CV2(nt.Analysis):
    """How irregularly each unit fires in each class over time: Elephant's CV2, which is 1 for Poisson spikes.

    CV2 compares the two intervals around a spike, so a changing rate hardly affects it.
    """

    name: ClassVar[str] = "cv2"
    needs: ClassVar[str] = "nothing"
    min_trials: ClassVar[int] = 1
    allows_missing_classes: ClassVar[bool] = True

    width: nt.Seconds = Field(nt.Seconds(0.4), gt=0, description="The length of the sliding window.")
    step: nt.Seconds = Field(nt.Seconds(0.1), gt=0, description="The interval between windows.")
    min_spikes: int = Field(20, ge=1, description="A class with fewer spikes in a window gets no value.")

    def prepare(self, trials: nt.TrialSet) -> nt.TrialSet:
        self._times(trials)
        return super().prepare(trials)

    def _times(self, trials: nt.TrialSet) -> np.ndarray:
        start, stop = trials.window
        count = int(np.floor((stop - start - self.width) / self.step + 1e-6)) + 1
        if not 1 <= count <= _MOST_TIMES:
            raise nt.InputError(
                f"A width of {self.width} and a step of {self.step} give {max(count, 0)} windows from "
                f"{start} to {stop}. Change them to get between 1 and {_MOST_TIMES}."
            )
        return np.round(start + self.width / 2 + self.step * np.arange(count), 9)

    def compute(self, trials: nt.TrialSet, job: nt.Job) -> xr.Dataset:
        # Elephant takes a second to import, and plugins load whenever neotuning starts.
        from elephant.statistics import cv2

        times = self._times(trials)
        edges = times[:, None] + [-self.width / 2, self.width / 2]

        def of_unit(unit: str) -> np.ndarray:
            sums, counts = np.zeros((2, len(trials.classes), len(times)))
            # A spike's neighbours may lie outside the window: leaving them out would favour short intervals.
            cut = trials.spikes(unit, margin="1 s")
            for train, label in zip(map(np.unique, cut.trains()), cut.labels, strict=True):
                job.check()
                for window, (first, last) in enumerate(np.searchsorted(train, edges)):
                    intervals = np.diff(train[max(first - 1, 0) : last + 1])
                    if len(intervals) > 1:
                        sums[label, window] += cv2(intervals) * (len(intervals) - 1)
                        counts[label, window] += len(intervals) - 1
            return np.array([sums, counts])

        sums, counts = np.stack(list(job.map(of_unit, trials.units, "CV2")), axis=1)
        overall = self._mean(sums.sum(axis=(1, 2)), counts.sum(axis=(1, 2)))
        return xr.Dataset(
            {
                "cv2": (("unit", "label", "time"), self._mean(sums, counts), {"long_name": "CV2"}),
                "mean_cv2": ("unit", overall, {"long_name": "Mean CV2"}),
            },
            coords=nt.coordinates(trials, times),
        )

    def _mean(self, sums: np.ndarray, counts: np.ndarray) -> np.ndarray:
        return np.where(counts >= self.min_spikes, sums / np.maximum(counts, 1), np.nan)

    def summarize(self, data: xr.Dataset) -> list[str]:
        known = data["mean_cv2"].dropna("unit").values
        if not len(known):
            return [f"No unit has {self.min_spikes} spikes."]
        return [f"The median CV2 of {len(known)} units is {np.median(known):.2f}; Poisson spikes have 1."]
