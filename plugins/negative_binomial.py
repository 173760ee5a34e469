"""A plugin in one file: a decoder for units whose counts vary more than Poisson's.

neotuning run unit_decoding DATA --plugins plugins --set decoder=negative_binomial --out results
"""

import numpy as np

import neotuning as nt


@nt.register
class NegativeBinomial(nt.Decoder):
    """Counts with a mean for each class, and a gain that varies from trial to trial."""

    name = "negative_binomial"

    def log_likelihoods(self, train: np.ndarray, labels: np.ndarray, test: np.ndarray) -> np.ndarray:
        from scipy.special import gammaln

        counts, asked = train.astype(float) * self.exposure, test[:, None].astype(float) * self.exposure
        members = np.eye(self.n_classes)[labels]
        sizes = members.sum(axis=0)[:, None]
        means = members.T @ counts / sizes

        # The variance is mean + mean² / shape, with one shape for all classes.
        variance = ((counts - means[labels]) ** 2).sum(axis=0) / max(len(labels) - self.n_classes, 1)
        excess = (variance - counts.mean(axis=0)) / ((means[labels] ** 2).mean(axis=0) + 1e-9)
        shape = 1 / excess.clip(1e-3, 10)

        # One more trial at the overall mean, so that a silent class does not rule a spike out.
        means = (sizes * means + counts.mean(axis=0)) / (sizes + 1) + 0.5 / len(labels)
        ways = gammaln(asked + shape) - gammaln(shape) - gammaln(asked + 1)
        return np.asarray(ways - shape * np.log1p(means / shape) - asked * np.log1p(shape / means))
