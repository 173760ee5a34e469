"""How the classes of a trial set can be compared fairly. Every test and decoder takes its way from here."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Literal
from weakref import WeakKeyDictionary

import numpy as np

from neotuning.core.errors import InputError, listing
from neotuning.core.job import random_stream
from neotuning.core.notes import Note, Remedy
from neotuning.methods.trends import group_effects, slow_trend
from neotuning.stats import structure
from neotuning.stats.control import UNKNOWN, balanced_trials, control_strata
from neotuning.stats.given_labels import given_sequences
from neotuning.stats.nulls import PERMUTED, GivenLabels, Null, Reordering, stretches_to_shift
from neotuning.stats.running import cells_of, is_running, uneven_extent, usual_extent, with_short_trials
from neotuning.stats.sequences import Order, neighbour_strata, orders_of, unequal_recordings, unshared
from neotuning.stats.shared_trials import common_trials, groups_of_units
from neotuning.stats.structure import codes_of
from neotuning.trials.design import in_order
from neotuning.trials.trialset import TrialSet, set_aside, why_set_aside

NullName = Literal["auto", "permutation", "shift", "given"]
Exclusion = Literal["auto", "exclude", "include"]

_WIDEST_TREND = 40


@dataclass(frozen=True)
class Request:
    """An analysis's parameters of the same names, and what its measure of activity is like."""

    null: NullName = "auto"
    null_labels: tuple[str, ...] | None = None
    shuffle_within: str | None = None
    shuffle_span: int | None = None
    control: str | None = None
    detrend: bool | None = None
    ended_trials: Exclusion = "auto"
    close_trials: Exclusion = "auto"
    seed: int = 0
    condition: str | None = None
    """A column whose values are compared too, so that trials may not end at times that depend on it."""
    reach: tuple[float, float] = (0.0, 0.0)
    """How long before and after a time spikes matter."""
    counted: float = 0.0
    """The length of a window in which spikes are counted."""
    balances: bool = False
    """Whether the classes are to have equal trials at each value of the control."""
    follows_running: bool = True
    """Whether the analysis can use other trials at each time."""
    clear_of_ends: bool = False
    """Whether a trial counts only where its ends are out of reach. A cut kernel gives noisier rates, and a
    decoder would tell the classes by that."""
    shares_trials: bool = False
    """Whether units that were recorded together have to have the same trials."""

    def excludes(self, choice: Exclusion) -> bool:
        return choice == "exclude" or (choice == "auto" and self.null != "permutation")

    def candidates(self, trials: TrialSet) -> TrialSet:
        """The trials to choose from."""
        return with_short_trials(trials, self.condition) if self.excludes(self.ended_trials) else trials

    def usable(self, extent: np.ndarray) -> np.ndarray:
        return np.asarray(extent + np.multiply(self.reach, [1, -1]) * self.clear_of_ends)

    @property
    def sharing_distance(self) -> float:
        return max(self.counted, sum(self.reach))


@dataclass(frozen=True, eq=False)
class Plan:
    """What the design showed and what follows from it. Its arrays have a row for each trial that is kept."""

    request: Request
    null: Null
    orders: Mapping[str, Order]
    """For each recording, how its labels follow one another."""
    neighbours: int = 0
    """Labels move among trials with the same previous (1), or previous and next (2), label."""
    is_stream: bool = False
    """Whether trials follow closely, and one label hints at the next."""
    unequal_recordings: bool = False
    trends: tuple[tuple[np.ndarray, float], ...] = ()
    """Trials in order of time, with the width of the trend to take from them; infinite for their mean."""
    control: np.ndarray | None = None
    control_is_numeric: bool = False
    balanced: bool = False
    extent: np.ndarray | None = None
    """Where each trial runs, if the others have to be left out."""
    uneven: tuple[bool, bool] = (False, False)
    """Whether the trials' starts, and their stops, depend on the label."""
    sharing: bool = False
    """Whether trials with the same label share spikes."""
    left_out: Mapping[str, int] = field(default_factory=dict)
    """The trials that were set aside, by the code of the reason."""

    @property
    def name(self) -> str:
        """The null model in use: "permutation", "shift", "given", or "none" if there can be no test."""
        if not isinstance(self.null, Reordering):
            return "given"
        if self.request.null == "auto" and all(order.kind == "once" for order in self.orders.values()):
            return "none"
        return "shift" if (self.null.stretches != PERMUTED).any() else "permutation"

    @property
    def adjusts(self) -> bool:
        return bool(self.trends) or self.control is not None

    def can_test(self, trials: TrialSet, rows: np.ndarray | None = None) -> bool:
        """Whether the null model can move any label of these trials, by default of all."""
        rows = np.arange(trials.n_trials) if rows is None else rows
        return self.null.lowest_p(trials.design, rows) < 1

    def running(self, times: np.ndarray) -> np.ndarray | None:
        """Which trials can be compared at each time, as (trials, times); None if all can."""
        return None if self.extent is None else is_running(self.request.usable(self.extent), times)

    def lowest_p(self, trials: TrialSet) -> float:
        """The p value below which a typical unit cannot go, however many draws there are."""
        limits = [
            self.null.lowest_p(trials.design, trials.rows(unit)) for unit, *_ in groups_of_units(trials)
        ]
        return float(np.median([limit for limit in limits if limit < 1] or [0]))

    def residuals(self, values: np.ndarray, rows: np.ndarray) -> np.ndarray:
        """Values (trials, ...) of some trials without the drift and the control's effect, blind to labels."""
        values, mean = values.astype(float), values.mean(axis=0, dtype=float)
        place = np.full(max([rows.max(), *(members.max() for members, _ in self.trends)]) + 1, -1)
        place[rows] = np.arange(len(rows))
        for members, width in self.trends:
            if len(own := place[members][place[members] >= 0]):
                level = slow_trend(values[own], width) if np.isfinite(width) else values[own].mean(axis=0)
                values[own] += mean - level
        if self.control is not None:
            values -= group_effects(values, self.control[rows], shrunk=self.balanced)
        return values

    def levelled(self, rates: np.ndarray, rows: np.ndarray) -> np.ndarray:
        """The same for rates, by way of their square roots, whose noise does not grow with the rate."""
        varies = np.ptp(rates, axis=0) > 0
        return np.where(varies, np.maximum(self.residuals(np.sqrt(rates), rows), 0) ** 2, rates)


_KNOWN: WeakKeyDictionary[TrialSet, dict[Request, tuple[Plan, TrialSet | None]]] = WeakKeyDictionary()


def planned(trials: TrialSet, request: Request) -> tuple[Plan, TrialSet]:
    """The plan, and the trials that it keeps. Asked again with those, it gives the same."""
    earlier = why_set_aside(trials)
    if isinstance(earlier, Plan) and earlier.request == request:
        return earlier, trials
    known = _KNOWN.setdefault(trials, {})
    if request not in known:
        plan, kept = _plan(request.candidates(trials), request)
        known[request] = plan, None if kept is trials else kept
    plan, fewer = known[request]
    return plan, fewer or trials


class _Selection:
    """The trials that are still in, and why the others are not."""

    def __init__(self, n_trials: int) -> None:
        self.reasons = np.full(n_trials, "", dtype=object)
        self.counts: dict[str, int] = {}

    @property
    def rows(self) -> np.ndarray:
        return np.flatnonzero(self.reasons == "")

    def keep(self, kept: np.ndarray, reason: str, code: str) -> None:
        if len(lost := self.rows[~kept]):
            self.reasons[lost], self.counts[code] = np.array(Note(reason, code=code), dtype=object), len(lost)


def _plan(trials: TrialSet, request: Request) -> tuple[Plan, TrialSet]:
    design, labels, chosen = trials.design, trials.labels(), _Selection(trials.n_trials)
    if request.shares_trials:
        chosen.keep(common_trials(trials), "not recorded by all units of its recording", "not_shared")

    start, stop = trials.window
    extent = uneven_extent(design, start - request.reach[0], stop + request.reach[1], request.condition)
    starts_vary, stops_vary = (False, False) if extent is None else np.isfinite(extent).any(axis=0).tolist()
    if not request.excludes(request.ended_trials):
        extent = None
    if extent is not None:
        chosen.keep(~np.isnan(extent[chosen.rows]).any(axis=1), "start or stop unknown", "no_extent")
    if extent is not None and not request.follows_running:
        usable, cells = request.usable(extent[chosen.rows]), cells_of(design, request.condition)[chosen.rows]
        running = is_running(usable, usual_extent(usable, cells, start, stop))
        chosen.keep(running[:, 0] & running[:, 1], "shorter than most", "short_trial")

    apart = unshared(design, chosen.rows, request.sharing_distance)
    if request.excludes(request.close_trials):
        chosen.keep(apart, "shares spikes with an earlier trial", "shares_spikes")

    control, is_numeric, balanced = None, False, None
    if request.control is not None:
        control, is_numeric = control_strata(trials, request.control)
        chosen.keep(control[chosen.rows] != UNKNOWN, f"no value for {request.control}", "no_control")
        if request.balances:
            cells = codes_of(design.recording_codes, control)[chosen.rows]
            balanced = balanced_trials(labels[chosen.rows], cells, random_stream(request.seed, "balance"))
        if balanced is not None:
            chosen.keep(balanced, f"surplus in balancing {request.control}", "balanced")

    if len(lost := np.setdiff1d(labels, labels[chosen.rows])):
        raise InputError(
            f"No trial of {trials.label} {trials.classes[lost[0]]} can be compared with the others: "
            f"{listing(dict.fromkeys(chosen.reasons[labels == lost[0]]))}. Leave the class out with ",
            Remedy("where"),
            ".",
            code="class_set_aside",
        )
    rows, kept = chosen.rows, set_aside(trials, chosen.reasons) if chosen.counts else trials
    plan = replace(
        _null_and_trends(kept, request, None if control is None else control[rows]),
        control_is_numeric=is_numeric,
        balanced=balanced is not None,
        extent=None if extent is None else extent[rows],
        uneven=(starts_vary, stops_vary),
        sharing=not apart.all(),
        left_out=chosen.counts,
    )
    return plan, set_aside(trials, chosen.reasons, plan) if chosen.counts else trials


def _chosen_strata(trials: TrialSet, request: Request, control: np.ndarray | None) -> np.ndarray:
    design, keys = trials.design, [np.zeros(trials.n_trials) if control is None else control]
    if request.shuffle_within is not None:
        keys.append(design.column(request.shuffle_within))
    if request.shuffle_span is not None:
        recording, rank = design.recording_codes, np.empty(trials.n_trials, int)
        for own in in_order(recording, design.order):
            rank[own] = np.arange(len(own))
        keys += [recording, rank // request.shuffle_span]
    return codes_of(*keys)


def _null_and_trends(trials: TrialSet, request: Request, control: np.ndarray | None) -> Plan:
    design, labels, is_auto = trials.design, trials.labels(), request.null == "auto"
    strata, adapts = _chosen_strata(trials, request, control), request.null in ("auto", "shift")
    is_stream, neighbours, beside = neighbour_strata(design, trials.window, request.reach)
    unequal, views = unequal_recordings(trials), [strata]
    if adapts and neighbours:
        # A rule against repeats looks like blocks among like neighbours, and only there.
        strata = codes_of(strata, beside)
        views.append(strata.copy())
    orders = orders_of(design, views, unequal)
    stretches, trends = np.full(trials.n_trials, PERMUTED), []
    for order in orders.values():
        own = order.rows
        if request.null == "shift" or (is_auto and order.kind == "serial"):
            stretches[own] = stretches.max() + 1 + stretches_to_shift(labels[own])
        elif is_auto and order.kind == "once":
            # Each label stays where it is.
            strata[own] = strata.max() + 1 + labels[own]
        elif adapts and unequal[own[0]]:
            strata[own] = strata.max() + 1 + strata[own]
        is_slow = request.null == "shift" or (request.null != "permutation" and order.kind == "serial")
        if is_slow if request.detrend is None else request.detrend:
            # Much narrower than a block, the trend would take the tuning with it.
            width = max(len(own) / 10, len(own) / structure.count_runs(labels[own]))
            trends.append((own, min(width, _WIDEST_TREND)))
        elif adapts and request.detrend is None and unequal[own[0]] and order.kind != "once":
            trends.append((own, np.inf))
    null: Null = Reordering(strata, stretches)
    if request.null_labels:
        null = GivenLabels(given_sequences(trials, request.null_labels))
    return Plan(
        request,
        null,
        orders,
        neighbours * adapts,
        is_stream,
        bool(unequal.any()),
        tuple(trends),
        control,
    )
