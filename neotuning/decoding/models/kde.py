"""The paper's decoder."""

import numpy as np

from neotuning.decoding.decoder import DECODERS, Decoder
from neotuning.methods.density import bandwidths, held_out_log_densities, log_densities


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
        if type(self).leave_one_out is not KernelDensity.leave_one_out:
            return super()._p_correct(rates, labellings)
        from neotuning.methods.compiled.shuffle_kernel import p_correct_of_labellings

        widths = bandwidths(rates, self.n_classes, self.bandwidth)
        return p_correct_of_labellings(rates, labellings, widths, self.check)
