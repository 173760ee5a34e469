"""A plugin in one file: a reader for a lab's own binary format.

neotuning info day1.spk --plugins plugins

The file begins with "LABSPK1" and a newline, the clock's rate in Hz and the recording's length in ticks. A
record for each spike follows, with its tick and its unit. Unit 0 is the stimulus.
"""

from pathlib import Path

import neo
import numpy as np

import neotuning as nt

MAGIC = b"LABSPK1\n"
HEADER = np.dtype([("magic", "S8"), ("rate", "<f8"), ("length", "<u8")])
RECORD = np.dtype([("tick", "<u8"), ("unit", "<u2")])


def recognises(path: Path) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return file.read(len(MAGIC)) == MAGIC


def read(request: nt.Request) -> list[neo.Block]:
    path = request.path
    size = path.stat().st_size - HEADER.itemsize
    if not recognises(path) or size < 0 or size % RECORD.itemsize:
        raise nt.InputError(f"{path} is cut short, or is no LABSPK1 file. Copy it again.")
    (header,) = np.fromfile(path, HEADER, count=1)
    records = np.fromfile(path, RECORD, offset=HEADER.itemsize)
    rate = request.option("sampling_rate", nt.Hertz, default=header["rate"])

    segment = neo.Segment()
    for unit in np.unique(records["unit"]):
        times = records["tick"][records["unit"] == unit] / rate
        if unit == 0:
            segment.events.append(neo.Event(times, units="s", name="stimulus"))
        else:
            segment.spiketrains.append(neo.SpikeTrain(times, header["length"] / rate, "s", unit=str(unit)))
    block = neo.Block()
    block.segments.append(segment)
    return [block]


nt.register(
    nt.Reader(
        name="lab_spikes",
        description="A lab's own .spk file",
        recognises=recognises,
        read=read,
        options={"sampling_rate": "The clock's measured rate, such as 29999.7Hz, instead of the stated one"},
        extensions=(".spk",),
    )
)
