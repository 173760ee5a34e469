import neo
import numpy as np
import pandas as pd
import pytest
import quantities as pq
from pynwb.file import Subject

import neotuning as nt
from neotuning.trials.trialset import subjects_of
from tests.io.writers import new_nwb, save_nwb


def recording(of_block=None, of_trials=None, of_units=None):
    """Four trials of two units."""
    block = neo.Block(**of_block or {})
    for trial in range(4):
        segment = neo.Segment(side=trial % 2, **{name: own[trial] for name, own in (of_trials or {}).items()})
        for unit in range(2):
            columns = {name: own[unit] for name, own in (of_units or {}).items()}
            segment.spiketrains.append(neo.SpikeTrain([0.1, 0.5] * pq.s, t_stop=1, unit=unit, **columns))
        block.segments.append(segment)
    return block


def pooled(*blocks):
    return nt.TrialSet.from_neo(list(blocks), label="side", window="0s:1s")


def test_the_animal_is_found_wherever_it_is_stated():
    trials = pooled(
        recording(of_block={"Animal ID": 7}),
        recording(of_trials={"mouse_name": "bbbb"}),
        recording(of_units={"rat": "cc"}),
        recording(of_units={"rat": "de"}),
        recording(),
    )
    assert subjects_of(trials).tolist() == [*"77bbccde", "", ""]
    assert trials.design.groups["subject"][::4].tolist() == ["7", "b", "c", "", ""]


def test_the_animal_survives_a_block_of_trials():
    trials = pooled(recording(of_block={"subject": "a"}), recording(of_block={"subject": "b"}))
    assert subjects_of(pooled(trials.to_block())).tolist() == list("aabb")


def test_trials_from_a_table_return_from_their_block():
    table = pd.DataFrame({"go": [1.0, 2, 3, 4], "side": [0, 1, 0, 1], "mouse": "m"})
    settings = {"label": "side", "align": "go", "window": "0s:0.5s"}
    spikes = {"u": np.arange(0.05, 5, 0.1)}
    trials = nt.TrialSet.from_arrays(spikes, recorded="0s:5s", trials=table, time_unit="s", **settings)
    assert subjects_of(nt.TrialSet.from_neo(trials.to_block(), **settings)).tolist() == ["m"]


def test_an_animal_that_is_shown_is_not_the_subject():
    trials = pooled(recording(of_block={"subject": "a"}, of_trials={"monkey": "xxyy"}))
    assert subjects_of(trials).tolist() == ["a", "a"]
    with pytest.raises(nt.InputError) as refusal:
        subjects_of(trials, "monkey")
    assert refusal.value.note.code == "unit_in_several_subjects"


def test_any_column_can_be_named():
    trials = pooled(recording(of_trials={"pup": "pppp"}, of_units={"donor": "qr"}))
    assert subjects_of(trials, "pup").tolist() == ["p", "p"]
    assert subjects_of(trials, "donor").tolist() == ["q", "r"]
    with pytest.raises(nt.InputError, match="donor"):
        subjects_of(trials, "nobody")


def test_an_nwb_file_names_its_subject(tmp_path):
    nwb = new_nwb()
    nwb.subject = Subject(subject_id="M12")
    nwb.add_unit(spike_times=np.arange(0.05, 4, 0.1))
    for start in (0.5, 1.5, 2.5):
        nwb.add_trial(start_time=start, stop_time=start + 0.5)
    save_nwb(tmp_path / "a.nwb", nwb)
    assert subjects_of(nt.TrialSet.from_neo(nt.read(tmp_path / "a.nwb"))).tolist() == ["M12"]
