"""The whole of Rickert et al. (2009), J Neurosci 29:13870, computed from its public data."""

from neotuning.paper.reproduction import reproduce

__all__ = ["reproduce"]
