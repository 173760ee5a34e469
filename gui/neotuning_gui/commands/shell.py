"""What a command may ask of the window."""

from collections.abc import Callable, Mapping
from typing import Any, Protocol

from PyQt5.QtWidgets import QWidget

import neotuning as nt
from neotuning_gui.model.entries import Entry
from neotuning_gui.model.session import Session
from neotuning_gui.preferences import Preferences
from neotuning_gui.views.page import Page


class Shell(Protocol):
    session: Session
    preferences: Preferences

    @property
    def widget(self) -> QWidget:
        """The parent of dialogs."""

    @property
    def page(self) -> Page:
        """The page that is in sight."""

    def ask(self, question: str, answers: dict[str, Callable[[], object]]) -> None:
        """Put a question without waiting for it. The first answer is the default."""

    def show_error(self, error: BaseException | None) -> None:
        """Show an error, or with None take the last one away."""

    def show_message(self, text: str) -> None:
        """Say for a moment what has been done."""

    def show_document(self, state: Mapping[str, Any]) -> None:
        """Turn to a newly opened document, with the views as `view_state` gave them."""

    def show_results(self, entries: list[Entry]) -> None:
        """Turn to these results."""

    def view_state(self) -> dict[str, Any]:
        """What a project keeps of the views."""


def guarded(shell: Shell, action: Callable[[], object]) -> Callable[[], None]:
    """The action as a slot whose refusals become a message."""

    def slot() -> None:
        try:
            action()
        except nt.InputError as error:
            shell.show_error(error)

    return slot
