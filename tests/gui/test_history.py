"""Every edit makes a new document, and the history keeps the earlier ones."""

from neotuning_gui.model.document import Document, History


def test_undo_and_redo_walk_the_edits():
    first, second, third = (Document(condition=name) for name in "abc")
    history = History(first)
    history.push(second)
    for step, expected in ((history.undo, first), (history.undo, first), (history.redo, second)):
        step()
        assert history.current is expected
    history.undo()
    history.push(third)
    history.redo()
    assert history.current is third


def test_each_edit_is_one_step_and_a_refused_one_is_none(opened):
    session = opened.session
    first = session.document
    session.set_smoothing(sigma="20 ms")
    second = session.document
    session.change(window="0ms:300ms")
    opened.settle()
    third = session.document
    session.change(align="absent")
    opened.settle()
    assert opened.error and session.document == third != second != first
    for expected in (second, first):
        session.history.undo()
        assert session.document is expected
