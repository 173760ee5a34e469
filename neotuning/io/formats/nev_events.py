"""The packets of a .nev file that are not spikes, as Blackrock and Ripple write them."""

import neo
import numpy as np

from neotuning.io.formats.build import make_event, text_of

_INPUT, _BUTTON, _COMMENT = 0, 0xFFFC, 0xFFFF
_STIMULATION_BASE, _N_STIMULATORS = 5120, 512
_UTF_16 = 1
_TWINS_WITHIN = 0.05
"""Seconds between the two packets of one comment, at most."""


def is_stimulation(ids: np.ndarray) -> np.ndarray:
    """Which of Ripple's packet ids are pulses that it delivered. They are laid out as spikes are."""
    return (ids > _STIMULATION_BASE) & (ids <= _STIMULATION_BASE + _N_STIMULATORS)


def _text(packet: np.void) -> str:
    content = packet["comment"].tobytes()
    return text_of(content.decode("utf-16-le", "replace") if packet["code"] == _UTF_16 else content)


def _comments(packets: np.ndarray, times: np.ndarray, *, twice: bool) -> neo.Event:
    """Version 3.0 writes a comment with its colour (flag 0), and again with when typing began (flag 1)."""
    texts, kept = [_text(packet) for packet in packets], []
    awaited: dict[tuple[str, bool], list[float]] = {}
    for row, (text, time, flag) in enumerate(zip(texts, times, packets["flag"] > 0, strict=True)):
        twins = [other for other in awaited.get((text, flag), []) if abs(time - other) <= _TWINS_WITHIN]
        awaited[text, flag] = twins[1:]
        if not twins:
            kept.append(row)
            if twice:
                awaited.setdefault((text, not flag), []).append(time)
    return make_event("comments", times[kept], [texts[row] for row in kept])


def _inputs(packets: np.ndarray, times: np.ndarray, *, ripple: bool) -> list[neo.Event]:
    # The code of an input packet says what caused it: bit 0 the digital port, bit 7 the serial one, and
    # bits 1 to 5 a threshold on an analog input, or with Ripple an edge on one of four SMA inputs.
    reasons = packets["code"]
    ports = {"digital_input_port": reasons & 129 == 1, "serial_input_port": reasons >= 128}
    events = [make_event(name, times[rows], packets["word"][rows]) for name, rows in ports.items()]
    for number in range(1, 6):
        rows, edges = reasons >> number & 1 == 1, None
        if ripple and number <= packets["levels"].shape[1]:
            edges = np.where(packets["levels"][rows, number - 1] != 0, "onset", "offset")
        events.append(make_event(f"analog_input_channel_{number}", times[rows], edges))
    return events


def nev_events(
    packets: np.ndarray, times: np.ndarray, ids: np.ndarray, *, version: int, ripple: bool
) -> list[neo.Event]:
    """Every event channel, empty or not."""
    inputs, comments, presses = ids == _INPUT, ids == _COMMENT, ids == _BUTTON
    pulses = is_stimulation(ids) & ripple
    return [
        *_inputs(packets[inputs], times[inputs], ripple=ripple),
        _comments(packets[comments], times[comments], twice=version >= 3),
        make_event("button_trigger", times[presses], packets["code"][presses]),
        make_event("stimulation", times[pulses], ids[pulses] - _STIMULATION_BASE),
    ]
