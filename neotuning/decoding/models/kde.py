"""The paper's decoder."""

import threading
import warnings

import numpy as np

from neotuning.core.errors import Cancelled, NeotuningWarning
from neotuning.core.notes import Note
from neotuning.decoding.decoder import DECODERS, Decoder
from neotuning.methods.classes import with_equal_sizes
from neotuning.methods.density import bandwidths, held_out_log_densities, log_densities

_CANNOT_COMPILE = threading.Event()


@DECODERS.add
class KernelDensity(Decoder):
    """A kernel density of each class's rates, reflected at zero (Rickert et al. 2009)."""

    name = "kde"
    _uses_bandwidth = True

    def log_likelihoods(self, train: np.ndarray, labels: np.ndarray, test: np.ndarray) -> np.ndarray:
        widths = bandwidths(train, self.n_classes, self.bandwidth)
        return log_densities(train, labels, test, self.n_classes, widths)

    def leave_one_out(self, rates: np.ndarray, labellings: np.ndarray) -> np.ndarray:
        widths = bandwidths(rates, self.n_classes, self.bandwidth)
        return held_out_log_densities(rates, labellings, self.n_classes, widths, self.check)

    def _p_correct(self, rates: np.ndarray, labellings: np.ndarray) -> np.ndarray:
        """By the compiled shuffle kernel if possible. The inherited NumPy version gives the same, slowly."""
        from numba import config

        is_plain = type(self).leave_one_out is KernelDensity.leave_one_out
        if is_plain and not config.DISABLE_JIT and not _CANNOT_COMPILE.is_set():  # type: ignore[attr-defined]
            try:
                from neotuning.methods.compiled.shuffle_kernel import p_correct_of_labellings

                widths = bandwidths(rates, self.n_classes, self.bandwidth)
                scores = np.empty((len(labellings), rates.shape[1]))
                for alike in with_equal_sizes(labellings):
                    scores[alike] = p_correct_of_labellings(rates, labellings[alike], widths, self.check)
                return scores
            except (Cancelled, MemoryError):
                raise
            # The kernel is raw LLVM, which another numba or processor may refuse in any way.
            except Exception as error:
                _CANNOT_COMPILE.set()
                cause = f"{type(error).__name__}: {error}".partition("\n")[0]
                sentence = f"The shuffle test could not be compiled ({cause}), so it runs slowly in NumPy."
                warnings.warn(Note(sentence, code="not_compiled"), NeotuningWarning, stacklevel=1)
        return super()._p_correct(rates, labellings)
