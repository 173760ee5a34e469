"""The one time cursor: a slider, and playing."""

import time

from PyQt5.QtCore import QPoint, Qt, QTimer
from PyQt5.QtGui import QMouseEvent
from PyQt5.QtWidgets import QSlider, QStyle, QWidget

from neotuning_gui.model.session import Session
from neotuning_gui.widgets import Choice, Milliseconds, button, row

_STEPS = 2000
_FRAME_MS = 25
_SPEEDS = {"Slow": 16.0, "Normal": 8.0, "Fast": 3.0}
"""The seconds that playing the whole window takes."""


class _Slider(QSlider):
    """Goes straight to where it is clicked."""

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self._go_to(event.pos())

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        self._go_to(event.pos())

    def _go_to(self, point: QPoint) -> None:
        handle = self.style().pixelMetric(QStyle.PM_SliderLength)
        self.setValue(
            QStyle.sliderValueFromPosition(0, _STEPS, point.x() - handle // 2, self.width() - handle)
        )


class TimeBar(QWidget):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self.play_button = button("Play", self.toggle, tip="Move the cursor through the trial (Space)")
        self.slider = _Slider(Qt.Horizontal)
        self.slider.setRange(0, _STEPS)
        self.slider.setFocusPolicy(Qt.NoFocus)
        self.slider.setAccessibleName("Time")
        self.slider.valueChanged.connect(self._take_slider)
        self.moment = Milliseconds("The cursor's time. Drag in any plot, or press Left and Right.", 10)
        self.moment.edited.connect(lambda: session.set_time(self.moment.value() / 1000))
        self._speed = Choice("The speed of playing.")
        self._speed.offer(_SPEEDS, "Normal")
        for control in (self.play_button, self._speed):
            control.setFocusPolicy(Qt.NoFocus)
        self._timer = QTimer(self)
        self._timer.setTimerType(Qt.PreciseTimer)
        self._timer.timeout.connect(self._advance)
        self._last_frame = self._position = 0.0
        self.setLayout(row(self.play_button, self._speed, self.slider, self.moment, margin=4))
        session.time_changed.connect(self._refresh)
        session.changed.connect(self._refresh)

    @property
    def playing(self) -> bool:
        return self._timer.isActive()

    def toggle(self) -> None:
        self._last_frame, self._position = time.monotonic(), self._session.time
        self._timer.stop() if self.playing else self._timer.start(_FRAME_MS)
        self.play_button.setText("Pause" if self.playing else "Play")

    def step(self, steps: int) -> None:
        self._session.set_time(round(self._session.time / 0.01 + steps) * 0.01)

    def _advance(self) -> None:
        (start, stop), now = self._session.window, time.monotonic()
        if abs(self._position - self._session.time) > 0.001:
            self._position = self._session.time
        self._position += (now - self._last_frame) / _SPEEDS[str(self._speed.value)] * (stop - start)
        self._position, self._last_frame = start if self._position > stop else self._position, now
        self._session.set_time(round(self._position, 3))

    def _take_slider(self, position: int) -> None:
        start, stop = self._session.window
        self._session.set_time(round(start + position / _STEPS * (stop - start), 3))

    def _refresh(self) -> None:
        (start, stop), moment = self._session.window, self._session.time
        self.slider.blockSignals(True)
        self.slider.setValue(round((moment - start) / (stop - start or 1) * _STEPS))
        self.slider.blockSignals(False)
        self.moment.show_seconds(moment)
