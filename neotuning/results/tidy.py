"""A result's arrays as tidy tables."""

from collections import defaultdict

import pandas as pd
import xarray as xr

from neotuning.core.limits import require_memory


def tidy_tables(data: xr.Dataset, name: str, *, bulky: bool = False) -> dict[str, pd.DataFrame]:
    """One table for each set of dimensions. The first variable's is called `name`, and repeats the scalars.

    Variables with the attribute `bulky`, such as single trials, are left out unless asked for.
    """
    groups: dict[tuple[str, ...], list[str]] = defaultdict(list)
    for key, variable in data.data_vars.items():
        if bulky or not variable.attrs.get("bulky"):
            groups[tuple(map(str, variable.dims))].append(str(key))
    scalars = groups.pop((), [])
    tables: dict[str, pd.DataFrame] = {}
    for dims, keys in groups.items():
        part = data[keys if tables else keys + scalars]
        cells = part[keys[0]].size * len(part.variables)
        require_memory(16 * cells, f"The table of {keys[0]}", "Use the .nc file, or select fewer units.")
        table = part.to_dataframe(dim_order=dims).reset_index()
        leading = [column for column in table if column in part.coords or column in dims]
        tables[f"{name}_by_{'_'.join(dims)}" if tables else name] = table[
            leading + [c for c in table if c not in leading]
        ]
    tables = tables or {name: pd.DataFrame([{key: data[key].item() for key in scalars}])}
    if data.attrs.get("simulated"):
        tables = {key: table.assign(simulated=True) for key, table in tables.items()}
    return tables
