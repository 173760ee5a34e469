"""Short ways to look at what a reader returned."""

import warnings

from neotuning.core.errors import NeotuningWarning
from neotuning.io.read import read


def read_quietly(path, **settings):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", NeotuningWarning)
        return read(path, **settings)


def open_one(path, **settings):
    (block,) = read_quietly(path, **settings)
    return block


def trains(block, segment=0):
    return {train.annotations["unit"]: train for train in block.segments[segment].spiketrains}


def spike_times(block, segment=0):
    return {unit: train.rescale("s").magnitude.tolist() for unit, train in trains(block, segment).items()}


def kinds(block):
    return {unit: train.annotations["unit_kind"] for unit, train in trains(block).items()}


def channels(block, segment=0):
    return {
        event.name: list(zip(event.rescale("s").magnitude.tolist(), event.labels.tolist(), strict=True))
        for event in block.segments[segment].events
    }


def limits(block):
    train = block.segments[0].spiketrains[0]
    return float(train.t_start), float(train.t_stop)


def recorded(block):
    return block.segments[0].annotations["recorded"].magnitude


def notes(block):
    return " ".join(block.annotations["notes"])
