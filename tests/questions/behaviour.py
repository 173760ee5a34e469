"""Recordings of behaviour in time: simulations with known truth, and the real track."""

import neo
import numpy as np
import pandas as pd
from scipy.signal import lfilter


def recording(spikes, signals, limits=None, name="session"):
    """`spikes` by unit, and `signals` as name: (times, values) or (times, values, unit)."""
    spikes = spikes if isinstance(spikes, dict) else {str(n + 1): own for n, own in enumerate(spikes)}
    start, stop = limits or (0.0, max(own[-1] for own in spikes.values() if len(own)) + 0.5)
    block, segment = neo.Block(name=name), neo.Segment()
    block.segments.append(segment)
    for unit, own in spikes.items():
        segment.spiketrains.append(neo.SpikeTrain(own, units="s", t_start=start, t_stop=stop, unit=unit))
    for key, (times, values, *unit) in signals.items():
        segment.irregularlysampledsignals.append(
            neo.IrregularlySampledSignal(
                times, values, units=(*unit, "dimensionless")[0], time_units="s", name=key
            )
        )
    return block


def wander(random, n, steps):
    """Gaussian noise of SD 1 that forgets itself over this many steps."""
    keep = np.exp(-1 / steps)
    return lfilter([np.sqrt(1 - keep**2)], [1, -keep], random.normal(size=n), zi=[keep * random.normal()])[0]


def foraging(random, times, speed=25.0, size=100.0):
    """One coordinate of a smooth path between two walls."""
    step = times[1] - times[0]
    free = random.uniform(0, size) + np.cumsum(speed * step * wander(random, len(times), 1 / step))
    return np.abs(free % (2 * size) - size)


def turning(random, times):
    """A head direction in degrees."""
    step = times[1] - times[0]
    return (random.uniform(0, 360) + np.cumsum(120 * step * wander(random, len(times), 0.5 / step))) % 360


def field(values, centre, sd=8.0, peak=15.0, floor=0.5):
    squares = ((values - centre) ** 2).reshape(len(values), -1).sum(axis=1)
    return floor + peak * np.exp(-0.5 * squares / sd**2)


def von_mises(degrees, preferred, kappa=3.0, peak=30.0):
    return peak * np.exp(kappa * (np.cos(np.radians(degrees - preferred)) - 1))


def fire(random, times, rates):
    """Poisson spikes at a rate that holds around each of evenly spaced times."""
    step = times[1] - times[0]
    centres = np.repeat(times, random.poisson(np.maximum(rates, 0) * step))
    return np.sort(centres + random.uniform(-step / 2, step / 2, len(centres)))


def frames(seconds, rate=50):
    return (np.arange(round(seconds * rate)) + 0.5) / rate


def track_arrays(folder):
    """The spikes by unit, and the table of behaviour."""
    spikes = pd.read_csv(folder / "spikes.csv")
    return {str(unit): own.to_numpy() for unit, own in spikes.groupby("unit")["time"]}, pd.read_csv(
        folder / "behaviour.csv"
    )


def track(folder):
    spikes, table = track_arrays(folder)
    signals = {name: (table["time"].to_numpy(), table[name].to_numpy(float)) for name in table.columns[1:]}
    return recording(spikes, signals, limits=(4390.0, 6380.0), name="track")
