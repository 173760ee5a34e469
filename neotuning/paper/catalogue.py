"""What each number means, where it stands in the report, and what the paper printed for it."""

import math
from dataclasses import dataclass

from neotuning.paper.protocol import BOTH


@dataclass(frozen=True)
class Scale:
    """How numbers of one kind are written, and how far two may lie apart and still be said to agree."""

    style: str
    margin: float
    kind: str = ""


Z = Scale(".2f", 0.05, "z")
DEGREES = Scale(".1f", 2, "degrees")
UNIT_PROBABILITY = Scale(".3f", 0.003, "the mean P(correct) of single units")
EXAMPLE = Scale(".2f", 0.01, "the example unit's P(correct)")
PROBABILITY = Scale(".3f", 0.03, "a population's P(correct)")
SHARE = Scale(".2f", 0.05, "a share of units")
CORRELATION = Scale(".2f", 0.05, "a correlation")
MILLISECONDS = Scale(".0f", 10, "milliseconds")
COUNT, RATIO, P_VALUE = Scale(".0f", 0), Scale(".2f", 0), Scale(".2g", 0)


@dataclass(frozen=True)
class Measure:
    """A kind of number. Braces in its label stand for the population's size."""

    section: str
    label: str
    scale: Scale
    in_summary: bool = True


def _extra(section: str, label: str, scale: Scale) -> Measure:
    return Measure(section, label, scale, in_summary=False)


MEASURES = {
    "n_units": Measure("data", "Units", COUNT),
    "reaction_time_ms": _extra("data", "Mean reaction time (ms)", MILLISECONDS),
    "movement_time_ms": _extra("data", "Mean movement time (ms)", MILLISECONDS),
    "example_p_correct_peak": _extra("3", "Peak P(correct) of the unit in C", EXAMPLE),
    "z_per_axis": Measure("table 1", "z per axis", Z),
    "angular_deviation": Measure("table 1", "Angular deviation (degrees)", DEGREES),
    "p_correct": Measure("table 1", "P(correct) of single units", UNIT_PROBABILITY),
    "corr_z_deviation": Measure("table 2", "r of z and angular deviation", CORRELATION),
    "corr_z_p_correct": Measure("table 2", "r of z and P(correct)", CORRELATION),
    "corr_deviation_p_correct": Measure("table 2", "r of angular deviation and P(correct)", CORRELATION),
    "plateau_onset_ms": _extra("4", "90% of the plateau reached (ms)", MILLISECONDS),
    "p_correct_peak_ms": _extra("4", "Early peak of the mean P(correct) (ms)", MILLISECONDS),
    "rate_peak_ms": _extra("4", "Early peak of the mean rate (ms)", MILLISECONDS),
    "p_correct_peak": _extra("4", "Peak of the mean P(correct)", UNIT_PROBABILITY),
    "peak_rank_sum_p": _extra("4", "Peak against one target: rank-sum p", P_VALUE),
    "peak_signed_rank_p": _extra("4", "Peak against one target: paired signed-rank p", P_VALUE),
    "significant_fraction": Measure("5", "Tuned share of units", SHARE),
    "significant_fraction_at": _extra("5", "Tuned share of units", SHARE),
    "significant_fraction_peak": Measure("5", "Peak of the tuned share", SHARE),
    "shortcut_significant_fraction": _extra("5", "Tuned share by the paper's shortcut", SHARE),
    "never_tuned_fraction": Measure("6", "Share of units never tuned", SHARE),
    "one_or_two_episodes_fraction": Measure("6", "Share with one or two episodes", SHARE),
    "short_episodes_fraction": _extra("6", "Share with a mean duration under 300 ms", SHARE),
    "long_episodes_fraction": _extra("6", "Share with a mean duration of 900 ms or more", SHARE),
    "population10_p_correct": Measure("7", "P(correct) of {} units", PROBABILITY),
    "population50_p_correct": _extra("7", "P(correct) of {} units", PROBABILITY),
    "population100_p_correct": Measure("7", "P(correct) of {} units", PROBABILITY),
    "population100_p_correct_peak": Measure("7", "Peak P(correct) of {} units", PROBABILITY),
    "population100_p_correct_shuffled": _extra("7", "P(correct) of {} units, labels shuffled", PROBABILITY),
    "context_known50_p_correct": Measure("8", "P(correct) of {} units, context known", PROBABILITY),
    "context_unknown50_p_correct": Measure("8", "P(correct) of {} units, context unknown", PROBABILITY),
    "context_generalized50_p_correct": Measure("8", "P(correct) of {} units, generalized", PROBABILITY),
    "time_error100_ms": Measure("9", "Error of the time from {} units (ms)", MILLISECONDS),
    "time_known50_p_correct": _extra("9", "P(correct) of {} units, time known", PROBABILITY),
    "two_step50_p_correct": Measure("9", "P(correct) of {} units, time inferred", PROBABILITY),
    "corr_rate_p_correct": Measure("S1", "r of rate and P(correct)", CORRELATION),
    "cue_z_per_axis": Measure("table S1", "Cue: z per axis", Z),
    "cue_angular_deviation": Measure("table S1", "Cue: angular deviation (degrees)", DEGREES),
    "cue_p_correct": Measure("table S1", "Cue: P(correct) of single units", UNIT_PROBABILITY),
    "cue_significant_fraction": Measure("S2", "Cue: tuned share of units", SHARE),
    "cue_population100_p_correct": Measure("S3", "Cue: P(correct) of {} units", PROBABILITY),
    "best10_p_correct": Measure("S4", "P(correct) of the best {}, selected on all trials", PROBABILITY),
    "best10_held_out_p_correct": _extra("S4", "P(correct) of the best {}, test trials held out", PROBABILITY),
    "fano_factor": Measure("S5", "Fano factor", RATIO),
}

_EXACT_TEST = "We shuffle the labels at every time, where the paper shuffled the means of whole periods."
_UNDEFINED = "The paper does not say how it read the onset from its curves."
_EPISODES = "Episodes depend on the test, and ours is the exact one."
REASONS = {
    "n_units": "We count the units in the public files that have two trials of every direction.",
    "plateau_onset_ms": f"{_UNDEFINED} The early peak is another reading; see Fig. 4.",
    "p_correct_peak_ms": _UNDEFINED,
    "peak_rank_sum_p": "The paper does not say which values it tested. See also the paired test in Fig. 4.",
    "significant_fraction": _EXACT_TEST,
    "significant_fraction_at": f"{_EXACT_TEST} The paper gives no exact times.",
    "significant_fraction_peak": _EXACT_TEST,
    "cue_significant_fraction": _EXACT_TEST,
    "shortcut_significant_fraction": "The paper does not say how 100 shuffles gave p < 0.001. Our reading "
    "of it, their mean plus 3.09 SD, may not be what it did.",
    "never_tuned_fraction": _EPISODES,
    "one_or_two_episodes_fraction": _EPISODES,
    "short_episodes_fraction": _EPISODES,
    "long_episodes_fraction": _EPISODES,
    "example_p_correct_peak": "Our example is chosen by rule, and need not be the paper's unit.",
}
"""What is known to set a number apart from the paper's, shown when it does differ."""

# From the text and tables of Rickert et al. 2009, for one, two and three targets; one entry serves all
# three. Monkey 1 comes first, then monkey 2.
_BY_MONKEY = {
    ("n_units", "task"): ("112", "110"),
    ("reaction_time_ms", "task"): ("161; 195; 204", "234; 236; 237"),
    ("movement_time_ms", "task"): ("199; 202; 209", "181; 177; 184"),
    # The paper does not say whose unit this is. One of monkey 1 has these values.
    ("example_p_correct_peak", "waiting"): ("0.33; 0.29; 0.23", ""),
    ("example_p_correct_peak", "execution"): ("; 0.23; 0.27", ""),
    ("z_per_axis", "preparation"): ("1.13; 0.88; 0.68", "0.92; 0.76; 0.69"),
    ("z_per_axis", "execution"): ("1.33; 1.49; 1.47", "1.56; 1.65; 1.55"),
    ("angular_deviation", "preparation"): ("53; 58; 63", "57; 61; 62"),
    ("angular_deviation", "execution"): ("49; 46; 47", "45; 44; 46"),
    ("p_correct", "preparation"): ("0.199; 0.188; 0.178", "0.188; 0.182; 0.177"),
    ("p_correct", "execution"): ("0.206; 0.219; 0.212", "0.220; 0.225; 0.216"),
    ("corr_z_deviation", "task"): ("-0.86; -0.86; -0.86", "-0.82; -0.82; -0.84"),
    ("corr_z_p_correct", "task"): ("0.81; 0.84; 0.82", "0.78; 0.80; 0.82"),
    ("corr_deviation_p_correct", "task"): ("-0.75; -0.76; -0.75", "-0.66; -0.68; -0.70"),
    ("plateau_onset_ms", "delay"): ("250", "150; 160; 180"),
    ("p_correct_peak_ms", "response"): ("250", "150; 160; 180"),
    ("rate_peak_ms", "response"): ("125 to 160", "125 to 160"),
    ("peak_rank_sum_p", "execution"): ("< 0.001", "< 0.001"),
    ("significant_fraction", "baseline"): ("0", ""),
    ("significant_fraction", "delay"): ("0.50; 0.40; 0.20", ""),
    ("shortcut_significant_fraction", "baseline"): ("0", ""),
    ("shortcut_significant_fraction", "delay"): ("0.50; 0.40; 0.20", ""),
    ("significant_fraction_at", "PS+150"): ("", "0.25; 0.20; 0.15"),
    ("significant_fraction_at", "RS-150"): ("", "0.50; 0.40; 0.30"),
    ("significant_fraction_peak", "execution"): ("0.60; 0.70; 0.70", ""),
    ("population100_p_correct", "delay"): ("0.90; 0.49; 0.30", "0.79; 0.42; 0.29"),
    ("population100_p_correct_peak", "execution"): ("> 0.98", "> 0.98"),
    ("time_error100_ms", "waiting"): ("55; 58; 56", "112; 113; 128"),
    ("time_error100_ms", "execution"): ("42; 25; 28", "29; 23; 17"),
    ("corr_rate_p_correct", "PS+150"): ("0.15 to 0.45", "0.15 to 0.45"),
    ("corr_rate_p_correct", "RS+150"): ("0.15 to 0.45", "0.15 to 0.45"),
    ("cue_z_per_axis", "preparation"): ("1.13; 0.76; 0.50", "0.92; 0.64; 0.51"),
    ("cue_angular_deviation", "preparation"): ("53; 61; 67", "57; 63; 64"),
    ("cue_p_correct", "preparation"): ("0.199; 0.377; 0.532", "0.188; 0.364; 0.530"),
    ("cue_significant_fraction", "delay"): ("0.50; 0.37; 0.18", "0.30; 0.27; 0.16"),
    ("cue_population100_p_correct", "delay"): ("> 0.85", "> 0.6"),
}
_POOLED = {
    ("never_tuned_fraction", "task"): "< 0.10",
    ("one_or_two_episodes_fraction", "task"): "0.55; 0.56; 0.53",
    ("short_episodes_fraction", "task"): "0.63; 0.73; 0.86",
    ("long_episodes_fraction", "task"): "0.12; 0.07; 0.02",
}


@dataclass(frozen=True)
class Published:
    """A number, a bound or a range as the paper gives it."""

    text: str
    pooled: bool = False
    """It is for both monkeys together."""

    @property
    def is_limit(self) -> bool:
        """Whether it is a bound, a range or "none", which leave no room for a margin."""
        return " " in self.text or self.text == "0"

    def excess(self, value: float) -> float:
        """How far a value lies above it, or below if negative; 0 within a bound or range."""
        words = self.text.split()
        low = -math.inf if words[0] == "<" else float(words[-1] if words[0] == ">" else words[0])
        high = math.inf if words[0] == ">" else float(words[-1])
        return value - min(max(value, low), high)


def published(subject: str, measure: str, condition: int, period: str) -> Published | None:
    """What the paper says of a number, if anything."""
    key = measure, period
    by_subject = dict(zip(("joe", "lili"), _BY_MONKEY.get(key, ("", "")), strict=True))
    if subject not in (*by_subject, BOTH):
        return None
    entries = (_POOLED.get(key) or by_subject.get(subject, "")).split("; ")
    text = entries[condition - 1] if len(entries) > 1 else entries[0]
    return Published(text, pooled=key in _POOLED) if text else None
