"""The way back from aligned trials to a Block."""

from collections.abc import Mapping
from typing import Any

import neo
import numpy as np
import pandas as pd
import quantities as pq

from neotuning.trials.unit_trials import UnitTrials


def block_of_trials(
    units: Mapping[str, UnitTrials],
    unit_table: pd.DataFrame,
    table: pd.DataFrame,
    events: pd.DataFrame,
    bounds: pd.DataFrame,
    annotations: Mapping[str, Any],
) -> neo.Block:
    """A Segment for each trial and a Group for each unit."""
    block = neo.Block()
    block.annotations.update(annotations)
    trains_of_row: list[list[neo.SpikeTrain]] = [[] for _ in range(len(table))]
    for name, trials in units.items():
        metadata = unit_table.loc[name].dropna().to_dict()
        metadata |= {"unit": name, "unit_kind": metadata.pop("kind")}
        trains = []
        for row, times, (start, stop) in zip(trials.rows, trials.trains(), trials.recorded, strict=True):
            train = neo.SpikeTrain(
                np.clip(times, start, stop), units=pq.s, t_start=start, t_stop=stop, name=name
            )
            train.annotations.update(metadata)
            trains.append(train)
            trains_of_row[row].append(train)
        block.groups.append(neo.Group(trains, name=name))
    marks = events.drop(columns=["start", "stop", "zero"], errors="ignore")
    for row, cells in enumerate(table.to_dict("records")):
        segment = neo.Segment(name=f"trial {row}", index=row)
        segment.annotations.update({key: value for key, value in cells.items() if not pd.isna(value)})
        segment.annotations.update({name: time * pq.s for name, time in bounds.iloc[row].dropna().items()})
        segment.spiketrains.extend(trains_of_row[row])
        times = marks.iloc[row].dropna()
        if len(times):
            labels = np.array(times.index, dtype=str)
            segment.events.append(neo.Event(times.to_numpy(float) * pq.s, labels=labels, name="events"))
        block.segments.append(segment)
    return block
