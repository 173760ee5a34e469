"""Two simulated days, and the decoders of format 1 that were fitted to the first. Never write them again."""

import json
from pathlib import Path

import neo
import numpy as np
import pandas as pd
import quantities as pq

import neotuning as nt

FOLDER = Path(__file__).with_name("decoders1")


def day(seed, ids=range(12)):
    """A Segment's Block and its trials. RandomState gives the same numbers in every NumPy."""
    tuning, random = np.random.RandomState(0), np.random.RandomState(seed)
    levels = np.linspace(10, 60, 12)[:, None] * tuning.uniform(0.4, 1.6, (12, 3))
    shapes, sizes, starts = (
        random.permutation(np.arange(60) % 3),
        random.uniform(0, 1, 60),
        1.0 + np.arange(60),
    )
    segment, block = neo.Segment(), neo.Block(name=f"day{seed}")
    for unit, rates, slope in zip(ids, levels, np.tile([0, 40], 6), strict=True):
        counts = random.poisson(rates[shapes] + slope * sizes)
        times = np.sort(np.repeat(starts, counts) + random.uniform(0, 1, counts.sum()))
        segment.spiketrains.append(neo.SpikeTrain(times, 62, "s", unit=str(unit)))
    size = neo.AnalogSignal(
        np.repeat(sizes, 8), "cm", sampling_rate=8 * pq.Hz, t_start=1 * pq.s, name="radius"
    )
    segment.analogsignals.append(size)
    block.segments.append(segment)
    return block, pd.DataFrame({"start": starts, "shape": np.array(list("abc"))[shapes], "size": sizes})


def trials_of(recorded, label="shape"):
    return nt.TrialSet.from_neo(
        recorded[0], trials=recorded[1], label=label, time_unit="s", window="0s:500ms"
    )


def expected_of(decoder):
    data = nt.ApplyDecoder(model=decoder, where="time=5..10").run(day(2)[0]).data
    return data.get("probability", data["predicted"]).values.ravel().round(4).tolist()


if __name__ == "__main__":
    signal = {"shuffles": 0, "keep_decoder": True, "bins": 5, "bin_width": "500ms"}
    decoders = {
        "gaussian": nt.FitDecoder().run(trials_of(day(1))),
        "ridge": nt.FitDecoder().run(trials_of(day(1), "size")),
        "signal_bayes": nt.SignalDecoding(**signal).run(day(1)[0]),
        "signal_ridge": nt.SignalDecoding(**signal, decoder="ridge", history="500ms").run(day(1)[0]),
    }
    for name, decoder in decoders.items():
        decoder.save(FOLDER / f"{name}.nc")
    (FOLDER / "expected.json").write_text(
        json.dumps({name: expected_of(one) for name, one in decoders.items()})
    )
