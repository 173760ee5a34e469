from tests.workflow.support import cli, computed, no_figures, plugins, recording, signals  # noqa: F401
