"""A plan in words: notes on what the design showed, and sentences for a manuscript."""

from collections.abc import Iterator

import numpy as np

from neotuning.core.errors import listing
from neotuning.core.notes import Note, Remedy
from neotuning.stats.control import STRATUM_SIZE, is_event
from neotuning.stats.corrections import Correction
from neotuning.stats.nulls import GivenLabels, Reordering
from neotuning.stats.plan import Plan
from neotuning.stats.running import cells_text
from neotuning.trials.trialset import TrialSet

_NAMED = 3
_ADAPT = Remedy("null", "auto")


def _ends(plan: Plan) -> str:
    return " and ".join(word for word, varies in zip(("start", "end"), plan.uneven, strict=True) if varies)


def _recordings(plan: Plan, kind: str) -> tuple[list[str], str]:
    names = [name for name, order in plan.orders.items() if order.kind == kind]
    return names, f" in {listing(names, _NAMED)}" if len(plan.orders) > 1 else ""


def order_findings(plan: Plan, label: str, consequence: Note | None = None) -> Iterator[Note]:
    """Blocks and trends of the label. An analysis without a test gives its own `consequence`."""
    unheeded = Note(" A plain permutation test does not allow for that: use ", _ADAPT, ".")
    consequence = consequence or (unheeded if plan.request.null == "permutation" else None)
    names, where = _recordings(plan, "serial")
    if names:
        test = "shift the labels in time" if plan.name == "shift" else "use the given labels"
        yield Note(
            f"The values of {label} come in blocks or follow a trend{where}, so any drift of the rates looks "
            "like tuning.",
            consequence or f" Tests therefore {test}{', and slow trends are removed' * bool(plan.trends)}.",
            code="labels_in_blocks",
        )
    names, where = _recordings(plan, "once")
    if names:
        untested = Note(
            " No test can tell the two apart, so p values are left empty, and decoding may be due to drift "
            "alone. Compare with a control session, or repeat the classes in turn. If you know that the "
            "rates were stable, give ",
            Remedy("null", "permutation"),
            ".",
        )
        yield Note(
            f"Each value of {label} has a single block of trials{where}, so any drift of the rates looks "
            "like tuning.",
            untested if consequence is None and plan.request.null == "auto" else "",
            code="label_follows_time",
        )
    if _recordings(plan, "sorted")[0]:
        yield Note(
            f"The trials are listed in blocks of equal {label}. That does no harm if they were only sorted "
            "afterwards. If they were recorded in that order, any drift of the rates looks like tuning, and "
            "no shuffle can tell the two apart.",
            code="labels_sorted",
        )


def findings(plan: Plan, trials: TrialSet, *, tests: bool = True) -> list[Note]:
    """What is not as in a randomised design, and what was done about it."""
    label, request = str(trials.label), plan.request
    descriptive = Note(
        f"{' Slow trends are removed.' * bool(plan.trends)}"
        " Faster drift can still raise decoding above chance, which only a test can allow for."
    )
    notes = list(order_findings(plan, label, None if tests else descriptive))
    if tests and plan.name != "none" and not plan.can_test(trials):
        sentence = (
            "Every block holds a single class, so shuffling changes nothing and p values are left empty."
        )
        notes.append(Note(sentence, code="nothing_to_shuffle"))
    if ends := _ends(plan):
        done = Note(
            " Only trials that are under way are compared, and times with too few are left out.",
            *(" To analyse the time outside the trials too, give ", Remedy("ended_trials", "include"), ".")
            * bool(np.isinf(trials.design.recorded).all()),
        )
        ignored = " Whatever changes at those times looks like tuning."
        notes.append(
            Note(
                f"Trials {ends} at times that depend on {cells_text(label, request.condition)}.",
                ignored if plan.extent is None else done,
                code="trial_lengths_differ",
            )
        )
    if plan.is_stream:
        relation, done_so = "hints at", " A response to the previous trial can look like early tuning."
        if plan.neighbours and tests:
            done_so = " Shuffles keep each trial's neighbour, so compare with their level, not with chance."
        elif not plan.neighbours and request.null != "permutation":
            relation, done_so = (
                "all but settles",
                " No test can tell tuning to the one from tuning to the other.",
            )
        sentence = f"Trials follow closely, and the previous {label} {relation} the present one."
        notes.append(Note(sentence, done_so, code="fast_stream"))
    if plan.sharing and "shares_spikes" not in plan.left_out:
        notes.append(
            Note(
                f"Trials with the same {label} share spikes, which makes p values too small and decoding too "
                "good. Give ",
                Remedy("close_trials", "exclude"),
                ".",
                code="shared_spikes",
            )
        )
    if plan.unequal_recordings and plan.name != "none":
        notes.append(
            Note(
                f"Units are pooled over recordings with different shares of the values of {label}.",
                " A change of rate between recordings looks like tuning."
                if request.null == "permutation"
                else " Trials are compared only within a recording.",
                code="unequal_recordings",
            )
        )
    return notes


def preparation(plan: Plan, trials: TrialSet) -> Iterator[str]:
    """What was done to trials and rates before they were compared."""
    request = plan.request
    if plan.extent is not None:
        ended = _ends(plan).replace("start", "started").replace("end", "ended")
        cause = cells_text(trials.label, request.condition)
        which = "at each time" if request.follows_running else "throughout a common period"
        yield (
            f"Because trials {ended} at times that depended on {cause}, only those that were under way "
            f"{which} were compared, and no spike outside a trial entered its rate."
        )
    if count := plan.left_out.get("shares_spikes"):
        yield (
            f"So that no two trials shared spikes, {count} trials that lay within "
            f"{1000 * request.sharing_distance:.0f} ms of an earlier one were left out."
        )
    if widths := sorted({round(width) for _, width in plan.trends if np.isfinite(width)}):
        width = f"{widths[0]} to {widths[-1]}" if len(widths) > 1 else widths[0]
        yield (
            "Each unit's slow trend over trials was removed without regard to the labels, by a local linear "
            f"fit with Gaussian weights (SD {width} trials)."
        )
    if any(np.isinf(width) for _, width in plan.trends):
        yield "Differences in a unit's mean rate between recordings were removed."
    if plan.control is not None:
        strata = (
            f"strata of about {STRATUM_SIZE} trials with similar" if plan.control_is_numeric else "values of"
        )
        equal = ", and the classes were subsampled to equal numbers of trials in each" * plan.balanced
        name = str(request.control)
        held = f"the time of {name} from {trials.align}" if is_event(trials, name) else name
        yield f"To hold {held} fixed, differences in rate between {strata} {name} were removed{equal}."


def null_sentence(plan: Plan, trials: TrialSet, shuffles: int) -> str:
    """Where the null distribution came from."""
    request, label = plan.request, trials.label
    if isinstance(plan.null, GivenLabels):
        return (
            f"The null distribution came from {min(shuffles, len(plan.null.sequences))} label sequences that "
            "were supplied in place of the true one (Harris 2020)."
        )
    if plan.name == "none":
        return f"No test was made, because {label} could not be told from the passage of time."
    same = [
        *[f"{'stratum of ' * plan.control_is_numeric}{request.control}"] * bool(request.control),
        *filter(None, [request.shuffle_within]),
        *[f"run of {request.shuffle_span} trials"] * bool(request.shuffle_span),
        *["recording"] * (plan.unequal_recordings and request.null != "permutation"),
        *[f"{('previous', 'previous and next')[plan.neighbours - 1]} {label}"] * bool(plan.neighbours),
    ]
    among = f" among trials with the same {' and '.join(same)} (Winkler et al. 2014)" if same else ""
    if plan.name == "permutation":
        return f"The null distribution came from {shuffles} random permutations of the labels{among}."
    names = _recordings(plan, "serial")[0] if request.null == "auto" else list(plan.orders)
    why = f"Because {label} was correlated from trial to trial, the" if request.null == "auto" else "The"
    others = len(plan.orders) - len(names)
    rest = f" In the other {others} of {len(plan.orders)} recordings labels were permuted." * bool(others)
    return (
        f"{why} null distribution came from {shuffles} circular shifts of the labels{among}, which preserve "
        "their order and the drift of the rates (Harris 2020)."
        + " Consecutive stretches of a recording were shifted independently."
        * (isinstance(plan.null, Reordering) and int(plan.null.stretches.max()) + 1 > len(names))
        + rest
    )


def length_finding(plan: Plan, label: str) -> Iterator[Note]:
    """For an analysis that takes the whole window of every trial."""
    if ends := _ends(plan):
        yield Note(
            f"Trials {ends} within the window, at times that depend on {label}. This analysis includes the "
            "time outside them, so what happens there adds to its differences and its variability. To avoid "
            "that, choose a shorter ",
            Remedy("window"),
            ".",
            code="trial_lengths_differ",
        )


def null_summary(plan: Plan) -> str:
    """The test in a few words."""
    if plan.name == "none":
        return "Not tested: in this design the label cannot be told from drift."
    by_recording = plan.unequal_recordings and plan.request.null != "permutation"
    held = [plan.request.control, plan.request.shuffle_within]
    held += ["the previous label" * bool(plan.neighbours), "the recording" * by_recording]
    kinds = {"permutation": "permuted labels", "shift": "labels shifted in time", "given": "the given labels"}
    parts = [
        kinds[plan.name],
        *["rates detrended"] * any(np.isfinite(width) for _, width in plan.trends),
        *(f"{name} held fixed" for name in held if name),
        *["running trials only"] * (plan.extent is not None),
        *["previous label not told apart"] * (plan.is_stream and not plan.neighbours),
    ]
    return f"Null model: {', '.join(parts)}."


def correction_text(correction: Correction) -> str:
    """How p values were corrected, with its source."""
    return {
        "none": "without correction",
        "max": "corrected over time by the maximum statistic (Nichols and Holmes 2002)",
        "cluster": "corrected over time by cluster mass (Maris and Oostenveld 2007)",
        "fdr": "corrected over units for the false discovery rate (Benjamini and Hochberg 1995)",
    }[correction]
