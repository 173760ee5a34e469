"""Opening a saved result."""

import xarray as xr

from neotuning.analyses.common.base import ANALYSES
from neotuning.core.errors import InputError
from neotuning.core.files import StrPath
from neotuning.results import netcdf
from neotuning.results.result import Result


def load_result(path: StrPath) -> Result:
    """Open a result that `Result.save` wrote. One from a plugin that is absent gets the default plots."""
    return restore(netcdf.read(path))


def restore(data: xr.Dataset) -> Result:
    """Give stored arrays their analysis back."""
    if "analysis" not in data.attrs:
        raise InputError("The result does not say which analysis made it, so it is damaged.")
    bare = Result(data)
    try:
        analysis = ANALYSES.get(bare.name)
    except InputError:
        return bare
    parameters = {name: value for name, value in bare.parameters.items() if name in analysis.model_fields}
    # A decoder's name is only text here: its plugin may be absent, and nothing is computed.
    names = {name: parameters.pop(name) for name in ["decoder"] if name in parameters}
    try:
        return Result(data, analysis(**parameters).model_copy(update=names))
    except InputError:
        return bare
