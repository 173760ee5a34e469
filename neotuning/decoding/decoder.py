"""What a decoder has to provide."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np

from neotuning.core.errors import InputError
from neotuning.core.registry import Registry
from neotuning.decoding.classifiers import CLASSIFIERS
from neotuning.methods.posterior import score

_LABELLINGS_AT_ONCE = 16


@dataclass(frozen=True, kw_only=True)
class Decoder(ABC):
    """A model of one unit's rate given the class. A population adds its units' log likelihoods.

    Subclasses set `name`, and write `log_likelihoods`. Rates are in Hz, as (trials, times); each time is a
    separate problem. Labels count from 0, and every class has at least one training trial.

    Attributes
    ----------
    n_classes
        The number of classes.
    exposure
        The seconds that make a rate vary like a count.
    bandwidth
        The user's bandwidth in Hz, if one was given.
    """

    name: ClassVar[str]
    _uses_bandwidth: ClassVar[bool] = False

    n_classes: int
    exposure: float
    bandwidth: float | None = None
    check: Callable[[], None] = field(default=lambda: None, compare=False, repr=False)

    @abstractmethod
    def log_likelihoods(self, train: np.ndarray, labels: np.ndarray, test: np.ndarray) -> np.ndarray:
        """Finite values (test trials, classes, times), from the training trials alone.

        They may leave out a term that depends on the test rate alone, but none that depends on the training
        trials: `blind_decoding` compares the models of different times.
        """

    def leave_one_out(self, rates: np.ndarray, labellings: np.ndarray) -> np.ndarray:
        """Each trial under a model of the others: (labellings, trials, classes, times).

        This refits for every trial; override it where there is a quicker way.
        """
        logs = np.empty((*labellings.shape, self.n_classes, rates.shape[1]), dtype=np.float32)
        for trial in range(len(rates)):
            self.check()
            others = np.delete(rates, trial, axis=0)
            for index, labels in enumerate(labellings):
                logs[index, trial] = self.log_likelihoods(others, np.delete(labels, trial), rates[[trial]])[0]
        return logs

    def _p_correct(self, rates: np.ndarray, labellings: np.ndarray) -> np.ndarray:
        """Leave-one-out p_correct (labellings, times)."""
        scores = []
        for first in range(0, len(labellings), _LABELLINGS_AT_ONCE):
            self.check()
            some = labellings[first : first + _LABELLINGS_AT_ONCE]
            scores += [score(*pair)[0] for pair in zip(self.leave_one_out(rates, some), some, strict=True)]
        return np.array(scores)

    def _across_times(
        self, rates: np.ndarray, labels: np.ndarray, others: np.ndarray | None = None
    ) -> np.ndarray:
        """Every time under the model of every time: (trials, classes, training times, test times).

        The trials tested are `others`, or else the training trials, each under a model without it.
        """
        n_times = rates.shape[1]
        tested = rates if others is None else others
        logs = np.empty((len(tested), self.n_classes, n_times, n_times), dtype=np.float32)
        for trial, course in enumerate(tested):
            self.check()
            known = np.arange(len(rates)) != (trial if others is None else -1)
            # Each of the trial's times poses as a trial that has this rate throughout.
            test = np.repeat(course[:, None], n_times, axis=1)
            logs[trial] = np.moveaxis(self.log_likelihoods(rates[known], labels[known], test), 0, 2)
        return logs


def _check_name(decoder: type[Decoder]) -> None:
    if decoder.name in CLASSIFIERS:
        raise InputError(f"The decoder name {decoder.name!r} is taken by a classifier. Choose another.")


DECODERS: Registry[type[Decoder]] = Registry(
    Decoder, "neotuning.decoding.models", first=("gaussian", "student", "kde"), check=_check_name
)
