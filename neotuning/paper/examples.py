"""The units of Fig. 2 and 3. The paper does not name its own, so ours are chosen by rule."""

import numpy as np
import xarray as xr

from neotuning.paper.protocol import CONDITIONS, during
from neotuning.paper.study import Study

# P(correct) of the paper's unit, from its account of Fig. 3A.
_DESCRIBED = {"preparation": 0.30, "RS": 0.20, "RS+150": 0.26}


def _strength(study: Study, condition: int, period: str) -> xr.DataArray:
    return during(study.results["summary"][condition].data["p_correct"], period).mean("time")


def _analysed(study: Study, condition: int) -> bool:
    return condition in study.results["summary"] and condition in study.results["vector"]


def main_example(study: Study) -> str | None:
    """The unit whose P(correct) with one target comes closest to the paper's account of its own."""
    if not _analysed(study, 1):
        return None
    misses = [(_strength(study, 1, period) - value) ** 2 for period, value in _DESCRIBED.items()]
    return str(xr.concat(misses, "period").sum("period").idxmin().item())


def examples_of_kinds(study: Study) -> dict[str, str]:
    """Three further units, by when they are tuned with one target."""
    if (first := main_example(study)) is None:
        return {}
    early, late = (_strength(study, 1, period) for period in ("preparation", "execution"))
    merits = {
        "mostly in preparation": early - late,
        "mostly in execution": late - early,
        "in both": early.clip(max=late),
    }
    chosen: dict[str, str] = {}
    for kind, merit in merits.items():
        ranked = merit["unit"].values[np.argsort(-merit.values, kind="stable")].tolist()
        chosen[kind] = next((unit for unit in ranked if unit not in (first, *chosen.values())), ranked[0])
    return chosen


def shifting_example(study: Study) -> str | None:
    """The unit whose tuning moves most from preparation to execution as the cue says less."""
    if not all(_analysed(study, condition) for condition in CONDITIONS):
        return None
    early, late = (
        _strength(study, 1, period) - _strength(study, 3, period) for period in ("preparation", "execution")
    )
    shift, _ = xr.align(early.clip(max=-late), _strength(study, 2, "task"))
    return str(shift.idxmax().item()) if shift.size else None
