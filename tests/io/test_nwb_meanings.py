"""NWB's areas, and events whose codes or ends are stated elsewhere in the file."""

from types import SimpleNamespace

import h5py
import numpy as np
import pytest
from hdmf.common import DynamicTable
from pynwb.misc import IntervalSeries

from neotuning.io.formats.nwb_events import events_of
from tests.io.opening import open_one, trains
from tests.io.writers import new_nwb, save_nwb

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning:pynwb")


@pytest.mark.parametrize(
    ("column", "links", "areas"),
    [
        ("electrodes", [[0], [0, 1], [1, 2], [3], []], ["CA1", "CA1", "CA1, DG", "hippocampus", ""]),
        ("electrode_group", [None], ["hippocampus"]),
        ("peak_channel_id", [102, 7], ["DG", ""]),
    ],
)
def test_a_unit_lies_where_its_electrodes_do(tmp_path, column, links, areas):
    nwb = new_nwb()
    group = nwb.create_electrode_group("shank", "a shank", "hippocampus", nwb.create_device(name="probe"))
    for row, location in enumerate(["CA1", "CA1", "DG", "unknown"]):
        nwb.add_electrode(id=100 + row, group=group, location=location)
    if column == "peak_channel_id":
        nwb.add_unit_column(column, "an electrode's id")
    for link in links:
        nwb.add_unit(spike_times=[1.0, 2.0], **{column: group if link is None else link})
    block = open_one(save_nwb(tmp_path / "a.nwb", nwb))
    assert [train.annotations["location"] for train in trains(block).values()] == areas


def marks(item):
    (event,), _ = events_of(item, [])
    return list(zip(event.magnitude.tolist(), event.labels.tolist(), strict=True))


def table_of(kind, **columns):
    """The extension is not installed, so a plain table stands in for each of its types."""
    table = type(kind, (DynamicTable,), {"neurodata_type": kind})(name="events", description="events")
    for name, settings in columns.items():
        table.add_column(name, name, **settings)
    return table


@pytest.mark.parametrize("kind", ["LabeledEvents", "TTLs"])
def test_codes_index_the_labels_of_their_data(tmp_path, kind):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        data = file.create_dataset("data", data=np.uint8([2, 0, 1, 9]))
        data.attrs["labels"] = ["left", "", "right"]
        series = SimpleNamespace(name="cue", parent=None, neurodata_type=kind, data=data, timestamps=range(4))
        assert marks(series) == [(0, "right"), (1, "left"), (2, "1"), (3, "9")]


def test_a_table_with_a_row_for_each_kind_of_event():
    table = table_of("AnnotatedEventsTable", label={}, event_times={"index": True})
    for label, times in (("reward", [1.0, 3.0]), ("abort", []), ("lick", [2.0])):
        table.add_row(label=label, event_times=times)
    assert marks(table) == [(1, "reward"), (2, "lick"), (3, "reward")]


def test_events_that_refer_to_a_table_of_types():
    types = table_of("EventTypesTable", event_name={})
    for name in ("go", "stop"):
        types.add_row(event_name=name)
    table = table_of("EventsTable", timestamp={}, event_type={"table": types})
    table.add_row(timestamp=1.0, event_type=1)
    table["event_type"].transform(lambda rows: np.array(rows))
    assert marks(table) == [(1, "stop")]


def test_intervals_of_several_kinds_end_with_their_own_kind():
    series = IntervalSeries(
        name="states", data=np.int8([1, 2, -2, -1, 1, -1]), timestamps=[0.0, 1, 2, 5, 5, 9]
    )
    (epoch,) = events_of(series, [])[1]
    assert epoch.durations.magnitude.tolist() == [5, 1, 4]
    assert epoch.array_annotations["value"].tolist() == [1, 2, 1]
