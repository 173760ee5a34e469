"""Edges found in chunks, or by following a wave, are those that reading the whole file gives."""

import numpy as np
import pytest

from neotuning.io.formats.rigs import digital
from neotuning.io.formats.rigs.digital import Column


def written(path, word):
    noise = np.random.default_rng(0).integers(2**16, size=len(word))
    np.column_stack([noise, word]).astype("<u2").tofile(path)
    return path, 2, len(word)


def plain_edges(word, bit):
    steps = np.diff((word >> bit & 1).astype(int))
    return [list(np.flatnonzero(steps == sign) + 1) for sign in (1, -1)]


@pytest.mark.parametrize("seed", range(5))
def test_chunks_lose_no_edge_on_any_line(tmp_path, monkeypatch, seed):
    rng = np.random.default_rng(seed)
    monkeypatch.setattr(digital, "_CHUNK_BYTES", int(rng.integers(130, 900)))
    word = np.repeat(rng.integers(2**16, size=300), rng.integers(1, 20, 300))
    (found,) = digital.scan(*written(tmp_path / "raw", word), [Column(1)], np.inf)
    for bit in range(16):
        assert list(map(list, found.edges(bit))) == plain_edges(word, bit)


def test_an_open_input_is_dropped_and_the_others_are_kept(tmp_path, monkeypatch):
    monkeypatch.setattr(digital, "_CHUNK_BYTES", 400)
    rows = np.arange(5000)
    word = rows % 2 << 15 | rows // 500 % 2
    (found,) = digital.scan(*written(tmp_path / "raw", word), [Column(1)], 100)
    assert (found.dropped, found.bits()) == (1 << 15, [0])
    assert list(map(list, found.edges(0))) == plain_edges(word, 0)


def test_chatter_at_a_threshold_is_one_edge(tmp_path):
    volts = np.r_[np.zeros(50), [90, 110, 95, 105, 99], np.full(50, 200), [95, 105], np.zeros(50)].astype(int)
    (found,) = digital.scan(*written(tmp_path / "raw", volts), [Column(1, threshold=100)], np.inf)
    assert list(map(list, found.edges(0))) == [[55], [107]]


@pytest.mark.parametrize("seed", range(10))
def test_a_followed_wave_with_gaps_and_jumps(tmp_path, seed):
    rng = np.random.default_rng(seed)
    phase = np.arange(150_000) / rng.uniform(2999, 3001) + rng.random()
    phase[rng.integers(len(phase)) :] += rng.uniform(0, 0.2)
    word = (phase % 1 < rng.choice([0.5, 0.02])) << 6
    silent = rng.integers(50)
    word[(phase >= silent) & (phase < silent + 4)] = 0
    found = digital.follow_square_wave(*written(tmp_path / "raw", word), Column(1, 1 << 6), 3000)
    assert list(map(list, found.edges(6))) == plain_edges(word, 6)


def test_little_of_a_regular_wave_is_read(tmp_path, monkeypatch):
    counts, read = [], digital._Rows.read
    monkeypatch.setattr(
        digital._Rows, "read", lambda self, *ends: (counts.append(np.ptp(ends)), read(self, *ends))[1]
    )
    word = (np.arange(600_000) % 3000 < 1500) << 6
    found = digital.follow_square_wave(*written(tmp_path / "raw", word), Column(1, 1 << 6), 3000)
    assert len(found.rows) == 399
    assert sum(counts) < len(word) / 20
