"""The cells of Excel workbooks."""

import re
import zipfile
from pathlib import Path
from typing import Any, NamedTuple

from neotuning.core.errors import InputError, unknown
from neotuning.io.limits import MEGABYTE, check_cells, check_unpacked_size

MAX_WORKBOOK = 300 * MEGABYTE
_MOST_CELLS = 60_000_000
_HEAD_ROWS = 2000
# An error such as #DIV/0!, or a formula that a script wrote and no spreadsheet has worked out.
_WITHOUT_VALUE = re.compile(rb""" t=["']e["']|</f>(?:<v ?/>|<v></v>)?</c>""")


class Sheet(NamedTuple):
    rows: list[list[Any]]
    merged: list[tuple[tuple[int, int], tuple[int, int]]]
    """The first and the last cell of each merged range, as row and column from 0."""


def _inspect(path: Path) -> list[str]:
    """Check the sheets' extents, as one far-off cell unpacks to billions of empty ones. Returns notes."""
    check_unpacked_size(path, MAX_WORKBOOK)
    without_value = 0
    with zipfile.ZipFile(path) as archive:
        for name in archive.namelist():
            if "worksheets/" in name and name.endswith(".xml"):
                xml = archive.read(name)
                letters = set(re.findall(rb"""r=["']([A-Z]+)\d""", xml))
                widths = (sum((c - 64) * 26**i for i, c in enumerate(word[::-1])) for word in letters)
                heights = map(int, set(re.findall(rb"""r=["'][A-Z]+(\d+)""", xml)))
                check_cells(path, max(heights, default=0), max(widths, default=0), _MOST_CELLS)
                without_value += len(_WITHOUT_VALUE.findall(xml))
    note = f"{without_value} cells of {path.name} are errors or formulas with no value, and read as empty."
    return [note] if without_value else []


def read_sheets(path: Path, wanted: object, *, head: bool) -> tuple[dict[str, Sheet], list[str]]:
    """The rows of each sheet, or of the one wanted, and notes. With `head`, only the first rows."""
    from python_calamine import CalamineWorkbook

    try:
        with path.open("rb") as file:
            notes = _inspect(path) if file.read(2) == b"PK" else []
            file.seek(0)
            with CalamineWorkbook.from_filelike(file) as book:
                chosen = [n for n in book.sheet_names if wanted is None or n.lower() == str(wanted).lower()]
                # A sheet may also be given by its place, from 1.
                chosen = chosen or [n for at, n in enumerate(book.sheet_names, 1) if str(at) == str(wanted)]
                if not chosen:
                    raise InputError(f"{path}: ", unknown("sheet", wanted, book.sheet_names).note, file=path)
                rows = _HEAD_ROWS if head else None
                sheets = {name: book.get_sheet_by_name(name) for name in chosen}
                return {
                    name: Sheet(
                        sheet.to_python(skip_empty_area=False, nrows=rows), sheet.merged_cell_ranges or []
                    )
                    for name, sheet in sheets.items()
                }, notes
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    # A panic of the Rust library, which a damaged file can cause, is no Exception.
    except BaseException as error:
        raise InputError(
            f"{path} cannot be opened as a workbook ({error}). Save it as xlsx or CSV, with no password.",
            file=path,
        ) from error
