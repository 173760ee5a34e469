"""Tuning and decoding of spike trains over time, built on Neo and Elephant.

>>> import neotuning as nt
>>> trials = nt.TrialSet.from_neo(nt.simulate(), label="direction", align="PS", window="-300ms:1300ms")
>>> result = nt.PopulationDecoding(sizes=[10, 30]).run(trials.select(condition=1))
"""

import lazy_loader

# The names are listed in __init__.pyi and imported on first use, so that the command line starts at once.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
