"""The parent of the modules that plugin files become.

A worker that is handed an object of such a module imports this one first, which loads the plugins.
"""

from neotuning.core.plugins import LOADER

LOADER.load_once()
