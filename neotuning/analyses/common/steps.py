"""The interval between time points, which must not pass over spikes unannounced."""

from neotuning.analyses.common.base import Analysis
from neotuning.core.job import Job
from neotuning.core.notes import Note, Remedy
from neotuning.core.quantity import Seconds

USUAL_STEP = Seconds(0.01)
STEP_HELP = "The interval between time points. Left alone, it shrinks to suit narrow bins or kernels."


def shrink_usual_step(analysis: Analysis, width: float) -> None:
    """While it is being validated: use `width` as the step, if that is shorter and none was given.

    An analysis with a longer default of its own keeps it, because its work grows with the square.
    """
    # Set past pydantic, so that the step still counts as not given in `replace`.
    values = vars(analysis)
    if "step" not in analysis.model_fields_set and width < values["step"] == USUAL_STEP:
        values["step"] = Seconds(width)


def note_skipped_spikes(step: float, longest: float, cause: str, job: Job) -> None:
    """`cause` names the width that allows no longer step than `longest`."""
    if step > longest * (1 + 1e-9):
        job.note(
            Note(
                f"A step of {Seconds(step)} is too long for {cause}: spikes between the time points count "
                "little or not at all, so a brief response can be missed. Use ",
                Remedy("step", str(Seconds(round(longest, 9)))),
                " or less.",
                code="step_skips_spikes",
            )
        )
