"""A comparison of groups in words."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from neotuning.analyses.common.decoding_output import units_text
from neotuning.analyses.condition_tests import SAMPLES
from neotuning.analyses.group_estimates import STRETCHES
from neotuning.analyses.group_pools import Arrangement
from neotuning.core.errors import listing
from neotuning.core.notes import Note, Remedy

_FEW_ANIMALS = 3


def comparison_notes(arrangement: Arrangement, data: xr.Dataset, column: str) -> Iterator[Note]:
    """What was left out, and what this sample cannot show."""
    size, who = arrangement.size, SAMPLES[arrangement.level]
    if small := arrangement.too_small:
        yield Note(
            f"Left out {column} {listing((f'{name} ({count})' for name, count in small.items()), 40)}, with "
            "too few units. To include a group, give a smaller ",
            Remedy("size"),
            ".",
            code="group_too_small",
            column=column,
            groups=list(small),
        )
    if count := arrangement.n_ungrouped:
        yield Note(f"Left out {count} of the units, which have no {column}.", code="no_group", column=column)
    if count := arrangement.n_unused:
        yield Note(
            f"Left out {count} of the units, which share their trials or their animal with too few others of "
            f"their {column} for a population of {size}.",
            code="units_left_out",
        )
    if arrangement.in_ranges:
        yield Note(
            f"{column} was taken as a measured number, and cut into ranges with about equally many "
            "units. For other groups, name them in words in a column of ",
            Remedy("unit_table"),
            ".",
            code="group_in_ranges",
            column=column,
        )
    within = Note("To describe just these units, give ", Remedy("sample", "unit_and_trial"), ".")
    if len(alone := data["group"].values[data["n_samples"].values < 2]):
        yield Note(
            f"{column} {listing(alone)} has no interval and is not compared: that takes two {who}, or the "
            f"{column} cannot be told from a difference between {who}. ",
            *[within] * (who != "units"),
            code="too_few_samples",
            column=column,
        )
    elif len(unsure := data["group"].values[data["period_low"].isnull().values]):
        yield Note(
            f"{column} {listing(unsure)} has no interval and is not compared: without a part of its units or "
            "half of its trials, too few are left to score.",
            code="no_interval",
            column=column,
        )
    elif who == "animals" and (count := data["n_samples"].max().item()) <= _FEW_ANIMALS:
        yield Note(
            f"The sample is {count} animals, so only a difference that is nearly the same in each can be "
            "significant, and a large p does not show that there is none. ",
            within,
            code="few_subjects",
        )


def comparison_summary(data: xr.Dataset, period: str, alpha: float) -> list[str]:
    """Each group from the best to the worst, and the pairs that differ."""
    what = data.attrs.get("tuned_by") or f"populations of {data['n_units'].item()}"
    who = SAMPLES[data.attrs["sample"]]
    lines = [f"{data.attrs['measure']} ({what}), {period}, with 95% intervals over {who}:"]
    for index in np.argsort(-data["period_score"].values, kind="stable"):
        own = data.isel(group=index)
        score, low, high = (own[f"period_{name}"].item() for name in ("score", "low", "high"))
        line = f"{own['group'].item()} ({units_text(own['n_units_available'].item())}): {score:.3f}"
        if np.isfinite(low):
            line += f" ({low:.3f} to {high:.3f})"
        if own["p_null"].notnull().any():
            line += "; above shuffled" if own["significant"].any() else "; not above shuffled"
            line += f" at {own['significant'].sum().item() or 'any'} of the times" * (own.sizes["time"] > 1)
        lines.append(f"{line}.")
    p_values = data["period_p_adjusted"].to_series().dropna().sort_values()
    if p_values.empty:
        return [*lines, "The groups could not be tested against each other."]
    found = [f"{pair} (p = {p_value:.2g})" for pair, p_value in p_values[p_values <= alpha].items()]
    outcome = (
        f"These differ: {listing(found, 8)}"
        if found
        else f"No two differ (lowest p = {p_values.iloc[0]:.2g})"
    )
    return [*lines, f"{outcome}{', corrected over pairs' * (len(p_values) > 1)}."]


def comparison_methods(
    arrangement: Arrangement, data: xr.Dataset, column: str, repeats: int, period: str
) -> Iterator[str]:
    """How groups were made alike, and tested."""
    who, is_mean = SAMPLES[arrangement.level], "tuned_by" in data.attrs
    groups = f"Each {column} with at least {arrangement.size} units was scored"
    drawn = f"{'' if arrangement.by_sample else f'{repeats} '}random populations of that size"
    how = "the share of all its units that were tuned" if is_mean else f"the mean of {drawn}"
    if arrangement.in_ranges:
        yield f"Units were grouped by ranges of {column} that held about equally many."
    yield f"{groups} by {how}."
    if data.attrs["thinned"]:
        yield "Trials were subsampled so that the groups had equally many of each class."
    if arrangement.by_sample:
        yield (
            f"The {who} were the sample: each was scored on its own, and groups were compared by a t test, "
            f"paired where they shared their {who}, and otherwise Welch's."
        )
    else:
        noise = f", plus that between halves of the trials, made of {STRETCHES} stretches of time,"
        yield (
            f"Intervals and t tests between groups took the variance over {who} from a delete-d jackknife"
            f"{noise * (arrangement.level == 'unit_and_trial')} with Satterthwaite's degrees of freedom."
        )
    if is_mean:
        yield (
            "Intervals were widened to the Clopper-Pearson interval, and p values raised to that of Fisher's "
            "exact test on the numbers of units, wherever those were more cautious."
        )
    yield (
        f"Tests were two-sided. For the mean score ({period}) they were corrected over pairs by Holm's "
        "method, and at single times for the false discovery rate over pairs and times (Benjamini and "
        "Hochberg 1995)."
    )
    if data["p_null"].notnull().any():
        cover = (
            f"For each {column}, the mean score of a few populations that together held all its units (of "
            f"{arrangement.size} units each, or more where that was needed to hold them)"
        )
        tested = f"Each {column}" if is_mean else cover
        yield (
            f"{tested} was tested against the null model, for the recorded units, and corrected over times "
            "and groups by the maximum statistic (Nichols and Holmes 2002)."
        )
