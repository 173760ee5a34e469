"""A batch takes the files of one recording as one."""

import numpy as np
import pytest

import neotuning as nt
from tests.io.test_together import BUSY, write_times, write_trials

pytestmark = pytest.mark.filterwarnings("ignore::neotuning.NeotuningWarning")


def batch_of(study, out, *, pooled=False, **source):
    definition = nt.TrialDefinition(table="{folder}/trials.csv", label="side", align="go", window="0s:1s")
    recipe = nt.Recipe(
        sources=[nt.Source(path=study, **source)], definition=definition, analyses=[nt.Rates(step="250ms")]
    )
    table = nt.run_batch(recipe, out, pooled=pooled)
    return {row.recording: (row.n_units, row.n_recordings) for row in table.itertuples()}


def test_channels_are_one_recording_if_their_spikes_agree(tmp_path, computed, no_figures):
    for day, stops in (("mon", (100, 100)), ("tue", (100, 40))):
        for channel, stop in enumerate(stops):
            write_times(tmp_path / "study" / day / f"ch{channel}.csv", BUSY[stop > BUSY])
        write_trials(tmp_path / "study" / day / "trials.csv", np.arange(3.0, 30))
    found = batch_of(tmp_path / "study", tmp_path / "out")
    assert found == {"mon": (2, 1), "tue/ch0.csv": (1, 1), "tue/ch1.csv": (1, 1)}
    assert batch_of(tmp_path / "study", tmp_path / "out", together=True, pooled=True) == {"pooled": (4, 2)}


def test_a_changed_unit_table_is_noticed(tmp_path, computed, no_figures):
    write_trials(write_times(tmp_path / "study" / "a.csv").with_name("trials.csv"))
    for rows, n_units in (("1,M1\n", 1), ("1,M1\n", 1), ("1,M1\n5,M1\n", 2)):
        (tmp_path / "study" / "a_units.csv").write_text(f"unit,area\n{rows}")
        found = batch_of(tmp_path / "study", tmp_path / "out", unit_table="{folder}/{stem}_units.csv")
        assert found == {"a.csv": (n_units, 1)}
    assert len(computed) == 2
