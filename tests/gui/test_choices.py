"""What the user has set is never dropped without a word."""

import numpy as np
import pytest

import neotuning as nt
from neotuning_gui.dialogs.define_trials import DefineTrials
from neotuning_gui.dialogs.read_options import ReadOptions
from neotuning_gui.model.code_rules import codes_of, with_use
from neotuning_gui.model.figures import for_print
from neotuning_gui.model.storing import condition_of
from tests.gui import recordings
from tests.io.writers import write_nev


def test_a_labels_angles_come_back_with_it(opened):
    opened.session.change(angles=nt.Angles(zero=90, clockwise=True))
    opened.settle()
    before = opened.session.selection.pooled.angles
    for label in ("cue", "direction"):
        opened.choose(opened.window.selection_bar.label, label)
        opened.settle()
    assert before[0] == 90
    np.testing.assert_array_equal(opened.session.selection.pooled.angles, before)


def test_a_limit_on_a_column_is_not_lost_by_making_it_the_condition(opened):
    opened.session.define(opened.session.definition.replace(where={"condition": "<3"}), None)
    opened.settle()
    opened.choose(opened.window.selection_bar.condition, "condition")
    opened.settle()
    assert "limited to condition <3" in opened.error
    assert opened.session.definition.where == {"condition": "<3"}


@pytest.mark.parametrize(
    ("wanted", "column"), [(1, "condition"), ([1, 2], None), ("<3", None), ("1..2", None)]
)
def test_a_recipe_that_pools_some_conditions_opens_pooled(wanted, column):
    assert condition_of(nt.Recipe(definition=nt.TrialDefinition(where={"condition": wanted}))) == column


def test_directions_share_the_circle_until_an_angle_is_typed():
    rules = with_use(with_use(with_use([], "start", ["1"]), "direction", ["11", "12"]), "direction", ["13"])
    assert [rule.value for rule in rules[1:]] == ["0", "120", "240"]
    rules[1] = rules[1]._replace(value="45")
    rules = with_use(rules, "direction", ["14"])
    assert [rule.value for rule in rules[1:]] == ["45", "120", "240", ""]
    with pytest.raises(nt.InputError, match="14 needs a value"):
        codes_of(rules)


def test_a_file_without_spikes_asks_where_they_are(user, tmp_path):
    user.drop(write_nev(tmp_path / "events.nev", {}, [(1.0, 5), (2.0, 5)]))
    assert "Treat as units" in user.dialog(ReadOptions).problem.message.text()


def test_the_trials_dialog_leads_back_to_the_reading(user, tmp_path):
    user.drop(recordings.nev(tmp_path))
    user.click(user.dialog(DefineTrials).reread_button)
    user.click(user.dialog(ReadOptions).open_button)
    assert user.dialog(DefineTrials).codes.markers


def test_a_page_is_printed_as_it_is_laid_out(opened):
    tiles = [panel.tile for panel in opened.panels()]
    assert [plot.place for plot in for_print(tiles)] == [tile.place for tile in tiles]
