import os
import sys
from unittest import mock

import pytest

from neotuning.analyses.common.base import ANALYSES
from neotuning.decoding.decoder import DECODERS
from neotuning.io.registry import ADDED_READERS
from tests.builders import forget_plugins


@pytest.fixture(autouse=True)
def no_plugins_yet(monkeypatch):
    """Each test starts as a new process would, and leaves no plugin behind."""
    for registry in (ANALYSES, DECODERS):
        built_in = {name: kind for name, kind in registry.all().items() if registry._is_built_in(kind)}
        monkeypatch.setattr(registry, "_entries", built_in)
    monkeypatch.setattr(ADDED_READERS, "_entries", {})
    forget_plugins(monkeypatch)
    with mock.patch.dict(os.environ):
        os.environ.pop("NEOTUNING_PLUGINS", None)
        yield
    for module in [name for name in sys.modules if name.startswith(("neotuning_cv2", "made_up_"))]:
        del sys.modules[module]
