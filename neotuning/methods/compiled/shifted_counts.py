"""The inner loops of the shift test."""

import numpy as np

from neotuning.methods.compiled import compiled


@compiled
def add_shifted(
    counts: np.ndarray, cells: np.ndarray, steps: np.ndarray, spikes: np.ndarray, shifts: np.ndarray
) -> None:
    """Add `spikes[i]` to ``counts[k, cells[steps[i] + shifts[k]]]``. `cells` goes twice round the circle."""
    # Neighbouring spikes fall in one cell, and would wait for each other. Four shifts at once need not.
    for k in range(0, len(shifts) - 3, 4):
        a, b, c, d = counts[k], counts[k + 1], counts[k + 2], counts[k + 3]
        of_a, of_b = cells[shifts[k] :], cells[shifts[k + 1] :]
        of_c, of_d = cells[shifts[k + 2] :], cells[shifts[k + 3] :]
        for i in range(len(steps)):
            step, size = steps[i], spikes[i]
            a[of_a[step]] += size
            b[of_b[step]] += size
            c[of_c[step]] += size
            d[of_d[step]] += size
    for k in range(len(shifts) - len(shifts) % 4, len(shifts)):
        row, moved = counts[k], cells[shifts[k] :]
        for i in range(len(steps)):
            row[moved[steps[i]]] += spikes[i]


@compiled
def rescaled(cells: np.ndarray, knots: np.ndarray) -> np.ndarray:
    """The cells, twice over, on a clock on which their equal parts begin at the steps `knots`."""
    n = len(cells)
    result, length, part = np.empty(2 * n, cells.dtype), n / (len(knots) - 1), 0
    for step in range(n):
        while knots[part + 1] < step + 0.5:
            part += 1
        share = (step + 0.5 - knots[part]) / (knots[part + 1] - knots[part])
        result[step] = result[n + step] = cells[min(int((part + share) * length), n - 1)]
    return result
