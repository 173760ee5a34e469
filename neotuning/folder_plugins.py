"""The parent of the modules that plugin files become.

A worker that is handed an object of such a module imports this one first, which loads the plugins.
"""

from neotuning.extensions import load_installed_plugins

load_installed_plugins()
