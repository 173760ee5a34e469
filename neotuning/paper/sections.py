"""The report's sections that have a figure or a table in the paper, in the paper's order."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

from neotuning.paper import example_figures as examples
from neotuning.paper import population_figures as populations
from neotuning.paper import unit_figures as units
from neotuning.paper.study import Study
from neotuning.plots import Plot


@dataclass(frozen=True)
class Figure:
    """A figure that is drawn for each subject."""

    plots: Callable[[Study], list[Plot]]
    caption: str = ""
    rows: int = 1
    letter: str = ""


@dataclass(frozen=True)
class Part:
    """A section. `key` is the one by which the catalogue places numbers in it."""

    key: str
    title: str
    text: str
    figures: Sequence[Figure] = ()
    pooled: Callable[[Sequence[Study]], list[Plot]] | None = None
    """A figure of all subjects together."""


PARTS = (
    Part(
        "2",
        "Fig. 2: single trials",
        "Spikes and rates of one unit with one target cued, for each direction. The paper does not name its "
        "example units, so ours are chosen by rule. This one comes closest to the paper's account of its "
        "own: a P(correct) of 0.30 in preparation, 0.20 at RS and 0.26 in the movement. The data do not say "
        "which direction is up; direction 1 is drawn to the right.",
        [Figure(examples.single_trials, "Thin lines: single trials. Thick line: their mean with its SEM.")],
    ),
    Part(
        "3",
        "Fig. 3: tuning over time",
        "The tuning vector, its reliability, and the probability that a decoder gives to the true direction "
        "of a trial that it was not trained on: P(correct).",
        [
            Figure(
                examples.one_unit,
                "The unit of Fig. 2. Each vector starts at its time and points in the preferred direction.",
                rows=2,
                letter="A",
            ),
            Figure(
                examples.kinds_of_unit,
                "With one target: the unit whose P(correct) in preparation most exceeds that in execution, "
                "the reverse, and the one whose lower value of the two is highest. Dotted: chance.",
                letter="B",
            ),
            Figure(
                examples.unit_across_conditions,
                "The unit that most clearly loses tuning in preparation, and gains it in execution, from one "
                "target to three.",
                letter="C",
            ),
        ],
    ),
    Part(
        "table 1",
        "Table 1: mean tuning",
        "Means over time and then over units. z is given per axis, which is the square root of 2 times the z "
        "of the paper's Eq. 4: for monkey 1, that is the scale that its tables fit.",
    ),
    Part(
        "table 2",
        "Table 2: correlations",
        "Correlations between the measures over time within each unit, averaged over units.",
    ),
    Part(
        "4",
        "Fig. 4: prior information",
        "The paper does not define when the plateau is reached, so we give two readings: when the mean "
        "P(correct) first gets 90% of the way from chance to its median in the delay, and its early peak. "
        "The tests compare the units' values at the time of each condition's peak in execution. The paper "
        "names the rank-sum test; only the paired test makes use of having the same units in all conditions.",
        [Figure(units.population_means, "Means over units, with their SEM.")],
    ),
    Part(
        "5",
        "Fig. 5: tuned units",
        "We shuffle the labels 999 times and decode again at every time. To save computing time, the paper "
        "compared all times of a period with 100 shuffles of the period's mean rates; we read that shortcut "
        "as their mean plus 3.09 SD, and show it too. No unit can be tuned in the baseline, so that row "
        "gives each test's false positives. For monkey 2 the paper gives shares at the start and the end of "
        "preparation, which we take at PS+150 and RS-150.",
        [
            Figure(
                units.tuned_units,
                "Above: how P(correct) is distributed over units. Below: the share that is tuned, and the "
                "level that the paper gives for the delay, if it gives one.",
                rows=2,
            )
        ],
    ),
    Part(
        "6",
        "Fig. 6: episodes",
        "An episode is an unbroken run of significant times in the task period. Episodes depend on the "
        "test, and ours is the exact one of Fig. 5. The paper pools both monkeys. Shares are of all units, "
        "including those that are never tuned.",
        pooled=units.episodes,
    ),
    Part(
        "7",
        "Fig. 7: populations",
        "Pseudo-populations of random units, every 50 ms. We average over many overlapping populations, "
        "where the paper used the few that are disjoint, so our curves are smoother. With few trials this "
        "decoder falls below chance where there is no information, as the shuffled labels show.",
        [
            Figure(
                populations.against_size,
                "Before RS only the cue is known, which bounds what can be expected. Large populations share "
                "most of their units, so their curves keep some noise and cross the bound by chance.",
                letter="A",
            ),
            Figure(
                partial(populations.contexts, training="generalized"),
                "Trained on the same condition (known) or on one other (generalized), for 50 and 10 units.",
                letter="B",
            ),
            Figure(
                partial(populations.contexts, training="unknown"),
                "Trained on the same condition (known) or on all three (unknown), for 50 and 10 units.",
                letter="C",
            ),
        ],
    ),
    Part(
        "8",
        "Fig. 8: context",
        "The three ways of training at movement onset (MO). The paper shows these values only as bars.",
        [Figure(populations.contexts_against_size)],
    ),
    Part(
        "9",
        "Fig. 9: task time",
        "The time within the trial is inferred from the population's rates, and the direction is then "
        "decoded as if it were that time. Neither step sees the test trial.",
        [
            Figure(
                populations.time_errors,
                "The error of the inferred time. Chance is a uniform guess.",
                letter="A",
            ),
            Figure(
                populations.two_step,
                "Decoding at the true and the inferred time, on the same 20 populations of 50 and of 10 "
                "units. Fig. 7A averages 100 populations, so its curves differ a little.",
                letter="B",
            ),
        ],
    ),
    Part(
        "S1",
        "Suppl. Fig. 1: rate and tuning",
        "Correlations across units. The paper gives one range for all times, conditions and monkeys.",
        [Figure(units.rate_against_tuning, "A point for each unit; those below 0.1 Hz are off the scale.")],
    ),
    Part(
        "table S1",
        "Suppl. Table 1: the cue",
        "Table 1 with the cue as the label. There are 6, 3 and 2 cues, so chance is 1/6, 1/3 and 1/2. With "
        "one target the cue is the direction.",
    ),
    Part(
        "S2",
        "Suppl. Fig. 2: tuned to the cue",
        "Fig. 5 with the cue as the label, by the exact test.",
        [Figure(partial(units.tuned_units, prefix="cue_"), "Shown until RS.", rows=2)],
    ),
    Part(
        "S3",
        "Suppl. Fig. 3: decoding the cue",
        "The paper gives a level that is reached shortly after PS; ours is the mean over the delay.",
        [Figure(populations.cue_decoding)],
    ),
    Part(
        "S4",
        "Suppl. Fig. 4: the best units",
        "The units with the highest mean P(correct) in the task period. The paper selects them on the trials "
        "that then test them, which is optimistic. We do the same, and also select without the test trials.",
        [Figure(populations.best_units)],
    ),
    Part(
        "S5",
        "Suppl. Fig. 5: variability",
        "The Fano factor within each direction, averaged over directions and then units. The paper gives no "
        "numbers, only the order of the conditions; Outcome says whether we find the same.",
        [Figure(units.variability, "Means over units, with their SEM.")],
    ),
)
