"""What is open, and what is being worked on."""

from PyQt5.QtCore import QTimer
from PyQt5.QtWidgets import QProgressBar, QStatusBar, QToolButton

from neotuning_gui.model.session import Session
from neotuning_gui.model.tasks import Task
from neotuning_gui.model.wording import assignments, counted
from neotuning_gui.widgets import ShortLabel, as_tooltip, label

_SHOWN_LANES = ("files", "opening", "trials", "analyses")


class StatusBar(QStatusBar):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self.setSizeGripEnabled(False)
        self.setContentsMargins(4, 0, 4, 0)
        self.simulated = label("Simulated data", "caution")
        self.pooled = label(role="caution")
        self.summary, self.job = ShortLabel(), ShortLabel()
        self.notes = QToolButton()
        self.notes.setProperty("role", "caution")
        self.notes.setToolTip(
            as_tooltip("What was assumed, what was left out, and where the data could mislead.")
        )
        self.progress = QProgressBar()
        self.progress.setFixedSize(140, 10)
        self.progress.setTextVisible(False)
        self.cancel = QToolButton()
        self.cancel.setText("Cancel")
        self.cancel.setToolTip(as_tooltip("Stop the work (Esc)"))
        self.cancel.clicked.connect(self.stop)
        self.setMinimumHeight(self.cancel.sizeHint().height() + 6)
        for widget in (self.simulated, self.pooled, self.summary, self.notes):
            self.addWidget(widget)
        for widget in (self.job, self.progress, self.cancel):
            self.addPermanentWidget(widget)
        self._timer = QTimer(self)
        self._timer.timeout.connect(self._show_work)
        for name in _SHOWN_LANES:
            session.lanes[name].changed.connect(self._show_work)
        session.changed.connect(self._refresh)
        session.results.changed.connect(self._refresh)
        self.messageChanged.connect(self._refresh)
        self._refresh()
        self._show_work()

    def stop(self) -> None:
        self._session.lanes["opening"].cancel()
        if self._session.lanes["analyses"].tasks:
            self._session.results.stop()

    def _refresh(self) -> None:
        session, selection = self._session, self._session.selection
        others = {
            name: value for name, value in session.definition.where.items() if name != session.condition
        }
        self.summary.setText(
            " · ".join(filter(None, [selection.summary, assignments(others)])) if selection else ""
        )
        notes = len(session.notes)
        self.notes.setText(counted(notes, "note"))
        pools = selection is not None and len(selection.values) > 1 and selection.value is None
        self.pooled.setText(f"Every {session.condition} pooled"[:60])
        for widget, applies in (
            (self.simulated, session.simulated),
            (self.pooled, pools),
            (self.notes, notes > 0),
        ):
            widget.setVisible(applies and not self.currentMessage())

    def _show_work(self) -> None:
        lanes = self._session.lanes
        tasks: list[Task] = [task for name in _SHOWN_LANES for task in lanes[name].tasks]
        for widget in (self.job, self.progress):
            widget.setVisible(bool(tasks))
        self.cancel.setVisible(bool(lanes["opening"].tasks or lanes["analyses"].tasks))
        if not tasks:
            self._timer.stop()
            return
        stage, done, total = tasks[0].progress
        steps = f": {stage.lower()} {done:,} of {total:,}" if total else "…"
        self.job.setText(tasks[0].title + steps + f" ({len(tasks) - 1} waiting)" * (len(tasks) > 1))
        self.progress.setRange(0, total)
        self.progress.setValue(done)
        self._timer.start(150)
