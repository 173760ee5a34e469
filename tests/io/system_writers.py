"""Minimal files of acquisition systems. Spikes are {(channel, sort code): ticks}."""

import json
import struct

import numpy as np
from neo.rawio import neuroexplorerrawio, openephysrawio, plexonrawio, spike2rawio, tdtrawio
from neo.rawio.neuralynxrawio import neuralynxrawio


def filled(layout, count=1, **values):
    array = np.zeros(count, layout)
    for name, value in values.items():
        array[name] = value
    return array.tobytes()


def in_time_order(spikes):
    return sorted((tick, channel, code) for (channel, code), ticks in spikes.items() for tick in ticks)


def write_nsx(path, blocks, period=30):
    """One channel, sampled in blocks of (first tick, samples)."""
    header = struct.pack("<8sBBI16s256sII16xI", b"NEURALCD", 2, 3, 380, b"", b"", period, 30000, 1)
    data = b"".join(struct.pack("<BII", 1, tick, count) + bytes(2 * count) for tick, count in blocks)
    path.write_bytes(header + bytes(66) + data)


def write_plx(path, spikes, events=(), rate=40000, **header):
    """Events are (tick, channel, word)."""
    rows = [(tick, 1, channel, code) for tick, channel, code in in_time_order(spikes)]
    rows = sorted(rows + [(tick, 4, channel, word) for tick, channel, word in events])
    channels, marks = sorted({key[0] for key in spikes}), sorted({event[1] for event in events})
    counts = np.zeros(650, int)
    counts[0] = len(rows) - len(events)
    content = filled(
        plexonrawio.GlobalHeader,
        **{
            "MagicNumber": 0x58454C50,
            "Version": 101,
            "ADFrequency": rate,
            "Year": 2020,
            "Month": 1,
            "Day": 1,
            **header,
        },
        **{"NumDSPChannels": len(channels), "NumEventChannels": len(marks)},
        **{"LastTimestamp": rows[-1][0], "TSCounts": counts},
    )
    content += filled(plexonrawio.DspChannelHeader, len(channels), Channel=channels, Name=b"sig", Gain=1)
    content += filled(plexonrawio.EventChannelHeader, len(marks), Channel=marks)
    for tick, kind, channel, code in rows:
        n_waveforms = int(kind == 1)
        content += struct.pack("<HHIHHHH", kind, tick >> 32, tick & 0xFFFFFFFF, channel, code, n_waveforms, 4)
        content += bytes(8 * n_waveforms)
    path.write_bytes(content)
    return path


def write_nex(path, variables, rate=40000, stop=0):
    """Variables are (type, name, ticks); the path's ending chooses .nex or .nex5."""
    wide = path.suffix == ".nex5"
    if wide:
        header = struct.pack("<4si256sdqiQq56x", b"NEX5", 501, b"", rate, 0, len(variables), 0, stop)
    else:
        layout = neuroexplorerrawio.GlobalHeader
        header = filled(layout, signature=b"NEX1", version=104, freq=rate, tend=stop, nvar=len(variables))
        header = header.ljust(544, b"\0")
    offset, data = len(header) + len(variables) * (244 if wide else 208), b""
    for kind, name, ticks in variables:
        if wide:
            header += struct.pack(
                "<ii64sQQi152x", kind, 500, name.encode(), offset + len(data), len(ticks), 1
            )
        else:
            layout = neuroexplorerrawio.EntityHeader
            header += filled(layout, type=kind, name=name.encode(), offset=offset + len(data), n=len(ticks))
        data += np.array(ticks, "<i8" if wide else "<i4").tobytes()
    path.write_bytes(header + data)
    return path


def write_smr(path, channels):
    """Channels are (kind, title, blocks), with ticks of 10 us.

    A signal's block is (first tick, samples), a sample every 100 ticks; any other is rows of (tick, code).
    """
    position, headers, data = 512 + 140 * len(channels), b"", b""
    for kind, title, blocks in channels:
        header = filled(
            spike2rawio.channelHeaderDesciption1,
            **{"firstblock": position + len(data), "blocks": len(blocks), "kind": kind, "l_chan_dvd": 100},
            **{"title": bytes([len(title)]) + title.encode(), "n_extra": 8 * (kind == 6)},
        )
        headers += header.ljust(140, b"\0")
        for index, block in enumerate(blocks):
            if kind == 1:
                first, last, count, items = (
                    block[0],
                    block[0] + 100 * (block[1] - 1),
                    block[1],
                    bytes(2 * block[1]),
                )
            else:
                first, last, count = block[0][0], block[-1][0], len(block)
                size = {5: 8, 6: 16}.get(kind, 4)
                items = b"".join(struct.pack("<ii8x", *row)[:size] for row in block)
            following = position + len(data) + 20 + len(items) if index + 1 < len(blocks) else -1
            data += struct.pack("<iiiihh", -1, following, first, last, 1, count) + items
    settings = {"system_id": 6, "copyright": b"(C) CED 87", "us_per_time": 10, "dtime_base": 1e-6}
    start = filled(spike2rawio.headerDescription, channels=len(channels), **settings)
    path.write_bytes(start.ljust(512, b"\0") + headers + data)
    return path


def write_tsq(folder, spikes, events=(), rate=1024, stop=10**4):
    """Events are (tick, store, value)."""
    origin = 1.4e9
    rows = [(tick, 0x8201, b"eNeu", channel, code, 0.0) for tick, channel, code in in_time_order(spikes)]
    rows += [(tick, 0x101, store, 0, 0, float(value)) for tick, store, value in events]
    rows = [
        (0, 0, b"", 0, 0, 0.0),
        (0, 0x8801, b"\1", 0, 0, 0.0),
        *sorted(rows),
        (stop * rate, 0x8801, b"\2", 0, 0, 0.0),
    ]
    ticks, kinds, names, channels, codes, values = zip(*rows, strict=True)
    folder.mkdir(parents=True, exist_ok=True)
    columns = {"evtype": kinds, "evname": names, "channel": channels, "sortcode": codes}
    times = origin + np.array(ticks) / rate
    content = filled(
        tdtrawio.tsq_dtype, len(rows), timestamp=times, offset=np.array(values).view("i8"), **columns
    )
    (folder / f"tank_{folder.name}.tsq").write_bytes(content)
    return folder


def write_neuralynx(folder, spikes, events=(), event_file="Events.nev"):
    """Ticks are microseconds, and events (tick, TTL value, text)."""
    folder.mkdir(exist_ok=True)
    header = b"######## Neuralynx Data File Header".ljust(16384, b"\0")
    for channel in {key[0] for key in spikes}:
        ticks, _, cells = zip(*(row for row in in_time_order(spikes) if row[1] == channel), strict=True)
        layout = neuralynxrawio.get_nse_or_ntt_dtype({}, "ntt")
        (folder / f"TT{channel}.ntt").write_bytes(
            header + filled(layout, len(ticks), timestamp=ticks, unit_id=cells)
        )
    if events:
        ticks, values, texts = zip(*events, strict=True)
        columns = {"timestamp": ticks, "ttl_input": np.array(values).astype("i2"), "event_string": texts}
        (folder / event_file).write_bytes(header + filled(neuralynxrawio.nev_dtype, len(ticks), **columns))
    return folder


def write_openephys(folder, spikes, edges=(), records=(), suffix=""):
    """Edges are (sample, line, state), and records the first sample of each 1024 that were recorded."""
    folder.mkdir(exist_ok=True)
    header = b"header.format = 'Open Ephys Data Format'; \nheader.sampleRate = 30000;".ljust(1024)
    sizes = {"samples": 4, "gains": 1, "thresholds": 1}
    layout = [
        (*field[:2], sizes[field[0]]) if field[0] in sizes else field
        for field in openephysrawio._base_spikes_dtype
    ]
    for channel in {key[0] for key in spikes}:
        ticks, _, codes = zip(*(row for row in in_time_order(spikes) if row[1] == channel), strict=True)
        content = filled(layout, len(ticks), timestamp=ticks, sorted_id=codes, nb_channel=1, nb_sample=4)
        (folder / f"SE{channel}{suffix}.spikes").write_bytes(header + content)
    ticks, lines, states = np.array(edges, int).reshape(-1, 3).T
    content = filled(
        openephysrawio.events_dtype,
        len(ticks),
        timestamp=ticks,
        event_type=3,
        chan_id=lines - 1,
        event_id=states,
    )
    (folder / f"all_channels{suffix}.events").write_bytes(header + content)
    content = filled(openephysrawio.continuous_dtype, len(records), timestamp=records)
    (folder / f"100_CH1{suffix}.continuous").write_bytes(header + content)
    return folder


def write_oebin(folder, streams):
    """Streams are {"events/NAME": {array's name: values}}, all at 30 kHz."""
    structure = {"continuous": [], "events": [], "spikes": []}
    for place, arrays in streams.items():
        (folder / place).mkdir(parents=True)
        kind, name = place.split("/", 1)
        structure[kind].append({"folder_name": f"{name}/", "sample_rate": 30000.0})
        for stem, values in arrays.items():
            np.save(folder / place / f"{stem}.npy", values)
    (folder / "structure.oebin").write_text(json.dumps(structure), encoding="utf-8")
    return folder


def write_axona_part(path, content, **settings):
    lines = "".join(f"{name} {value}\r\n" for name, value in settings.items())
    path.write_bytes(f"trial_date Monday\r\n{lines}data_start".encode() + content + b"\r\ndata_end\r\n")
    return path


def write_axona(folder, spikes, trial="rat"):
    """Ticks are at 96 kHz. A tetrode gets a cut if any of its spikes is sorted."""
    folder.mkdir(exist_ok=True)
    for tetrode in {key[0] for key in spikes}:
        ticks, _, clusters = zip(*(row for row in in_time_order(spikes) if row[1] == tetrode), strict=True)
        content = b"".join((tick.to_bytes(4, "big") + bytes(50)) * 4 for tick in ticks)
        write_axona_part(folder / f"{trial}.{tetrode}", content, timebase="96000 hz", num_spikes=len(ticks))
        if any(clusters):
            heading = f"n_clusters: 5\n cluster: 0 center: 0 0\nExact_cut_for: {trial} spikes: {len(ticks)}\n"
            (folder / f"{trial}_{tetrode}.cut").write_text(heading + " ".join(map(str, clusters)) + "\n")
    (folder / f"{trial}.set").write_bytes(b"trial_date Monday\r\nduration 200  \r\n")
    return folder / f"{trial}.set"


def write_t(path, ticks, layout=">u4", newline=b"\n"):
    """An MClust cluster; ticks are tenths of a ms."""
    header = newline.join([b"%%BEGINHEADER", b"% T-file.", b"%%ENDHEADER", b""])
    path.write_bytes(header + np.array(ticks, layout).tobytes())
    return path


def write_arrays(folder, arrays):
    folder.mkdir(parents=True, exist_ok=True)
    for name, values in arrays.items():
        np.save(folder / f"{name}.npy", values)
    return folder


def write_klusters(folder, spikes, base="rat"):
    folder.mkdir(exist_ok=True)
    for shank in {key[0] for key in spikes}:
        ticks, _, clusters = zip(*(row for row in in_time_order(spikes) if row[1] == shank), strict=True)
        np.savetxt(folder / f"{base}.res.{shank}", ticks, "%d")
        np.savetxt(folder / f"{base}.clu.{shank}", [len(set(clusters)), *clusters], "%d")
    rate = "<acquisitionSystem><samplingRate>20000</samplingRate></acquisitionSystem>"
    (folder / f"{base}.xml").write_text(f"<parameters>{rate}</parameters>", encoding="utf-8")
    return folder
