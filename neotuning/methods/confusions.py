"""What a confusion matrix (true classes, decoded classes, ...) tells. Its rows add up to one."""

import numpy as np


def mutual_information(confusion: np.ndarray) -> np.ndarray:
    """Bits shared by the true and the decoded class, all true ones being equally likely. Biased upwards."""
    ratio = np.divide(confusion, confusion.mean(axis=0), out=np.ones(confusion.shape), where=confusion > 0)
    return np.asarray(np.maximum((confusion * np.log2(ratio)).sum(axis=1).mean(axis=0), 0))


def angular_distances(degrees: np.ndarray, period: float) -> np.ndarray:
    """The shorter way round between every two classes."""
    return np.asarray(np.abs((degrees[:, None] - degrees + period / 2) % period - period / 2))


def angular_error(confusion: np.ndarray, degrees: np.ndarray, period: float) -> np.ndarray:
    """The mean absolute difference in degrees between the true and the decoded class."""
    return np.tensordot(angular_distances(degrees, period), confusion, axes=2) / len(degrees)
