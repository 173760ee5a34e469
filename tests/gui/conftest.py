import threading

import pytest

pytest.importorskip("PyQt5")

from PyQt5.QtCore import QEvent, Qt
from PyQt5.QtWidgets import QApplication, QDialog

from neotuning_gui.application import sharing_with_jobs
from neotuning_gui.preferences import Preferences
from neotuning_gui.window import MainWindow
from tests.gui import recordings
from tests.gui.user import User


@pytest.fixture
def launch(qtbot, tmp_path):
    """Starts a window. Those of one test share their settings, which are never the real ones."""
    QApplication.setAttribute(Qt.AA_DontUseNativeDialogs)
    users = []

    def start(*, automatic=False):
        preferences = Preferences(tmp_path / "settings.ini")
        preferences.set("automatic", automatic)
        window = MainWindow(preferences)
        window.show()
        window.resize(1366, 740)
        users.append(User(window))
        return users[-1]

    with sharing_with_jobs():
        yield start
        for user in users:
            user.session.close()
            for dialog in user.window.findChildren(QDialog):
                dialog.hide()
            user.window.deleteLater()
        QApplication.sendPostedEvents(None, QEvent.DeferredDelete)
    for thread in threading.enumerate():
        if thread.name.startswith("viewer-"):
            thread.join(120)
            assert not thread.is_alive()


@pytest.fixture
def user(launch):
    return launch()


@pytest.fixture
def opened(user, tmp_path):
    """A user with a small simulation open, in which nothing is computed unasked."""
    recordings.SIMULATED.save(tmp_path / "small.toml")
    user.drop(tmp_path / "small.toml")
    user.wait(lambda: user.session.selection or user.error)
    user.settle()
    assert not user.error
    return user
