"""From the published files to the report."""

import tempfile
from collections.abc import Iterable, Sequence
from pathlib import Path

import neotuning as nt
from neotuning.core.errors import InputError, listing
from neotuning.core.files import StrPath, file_name, write_csv
from neotuning.core.job import Job
from neotuning.core.notes import Remedy
from neotuning.core.progress import Progress
from neotuning.paper.comparison import Compared, compare, comparison_table, summary_table
from neotuning.paper.measures import episode_values, values_of
from neotuning.paper.page import sections
from neotuning.paper.protocol import BOTH, MONKEYS, WINDOW
from neotuning.paper.study import Study, analyse
from neotuning.report import write_page

_SOURCE = "Get them with: git clone https://github.com/psychoinformatics-de/joe_and_lili"


def reproduce(
    data: StrPath,
    out: StrPath,
    *,
    subjects: str | Iterable[str] | None = None,
    seed: int = 0,
    jobs: int | None = None,
    progress: Progress | None = None,
    overwrite: bool = False,
) -> Path:
    """Run every analysis of Rickert et al. (2009) on its public data, and compare with what it printed.

    Parameters
    ----------
    data
        A copy of the repository ``psychoinformatics-de/joe_and_lili``.
    out
        The folder for ``report.html``, ``summary.csv`` (measure, condition, period, value),
        ``comparison.csv`` and ``results/``. With several subjects ``summary.csv`` gains the column
        `subject`, and each has a ``summary_<subject>.csv`` without it.
    subjects
        ``"joe"``, ``"lili"`` or a list of both. By default all whose files are there.
    seed
        Fixes every random draw.
    jobs, progress
        As in `Analysis.run`.
    overwrite
        Replace the files of an earlier run in `out`.

    Returns
    -------
    pathlib.Path
        The report.
    """
    folder = Path(out)
    # Mistakes in these should not wait for minutes of work.
    Job(jobs=jobs)
    nt.Rates(seed=seed)
    _require_free(folder, overwrite)
    by_subject = _read(Path(data), subjects)
    _require_writable(folder)
    studies = [analyse(subject, trials, seed, jobs, progress) for subject, trials in by_subject.items()]
    if progress is not None:
        progress("Writing the report", 0, 1)
    report = write_outputs(studies, folder, seed, overwrite)
    if progress is not None:
        progress("Writing the report", 1, 1)
    return report


def _earlier_files(folder: Path) -> list[Path]:
    names = ["report.html", "summary.csv", "comparison.csv", *(f"summary_{name}.csv" for name in MONKEYS)]
    return [folder / name for name in names if (folder / name).exists()] + sorted(
        path for name in MONKEYS for path in folder.glob(f"results/{name}/*.nc")
    )


def _require_free(folder: Path, overwrite: bool) -> None:
    if not overwrite and (taken := _earlier_files(folder)):
        raise InputError(
            f"{taken[0]} exists already. Choose another folder, or pass ",
            Remedy("overwrite", True),
            ".",
            code="file_exists",
            file=taken[0],
        )


def _require_writable(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        raise InputError(
            f"{folder} cannot be written to as a folder: {error.strerror or error}. Choose another."
        ) from error


def _read(data: Path, subjects: str | Iterable[str] | None) -> dict[str, nt.TrialSet]:
    if not any(path.is_file() for path in (data / "toc.npz", data / "data" / "toc.npz")):
        raise InputError(f"{data} is not a folder with the paper's data: it has no data/toc.npz. {_SOURCE}")
    blocks = nt.read(data, reader="reaching")
    trials = nt.TrialSet.from_neo(blocks, label="direction", align="PS", window=WINDOW)
    present = trials.split("subject")
    asked = [subjects] if isinstance(subjects, str) else list(subjects or present)
    names = [name.strip().lower() for entry in asked for name in entry.split(",")]
    if missing := [name for name in names if name not in present]:
        raise InputError(
            f"{data} has no usable files of the subject {missing[0]!r}. It has: {listing(present)}. "
            f"The full data have {' and '.join(MONKEYS)}. {_SOURCE}"
        )
    return {name: chosen for name, chosen in present.items() if name in names}


def write_outputs(studies: Sequence[Study], folder: Path, seed: int, overwrite: bool) -> Path:
    """Write the tables and results, and last the report."""
    rows: list[Compared] = [row for study in studies for row in compare(study.subject, values_of(study))]
    if {study.subject for study in studies} == set(MONKEYS):
        rows += compare(BOTH, episode_values(studies))
    summary = summary_table(rows)
    tables = {"summary.csv": summary.drop(columns="subject"), "comparison.csv": comparison_table(rows)}
    if len(studies) > 1:
        tables["summary.csv"] = summary
        for study in studies:
            own = summary[summary["subject"] == study.subject]
            tables[f"summary_{file_name(study.subject)}.csv"] = own.drop(columns="subject")
    for name, table in tables.items():
        write_csv(folder / name, table, overwrite=overwrite)
    for study in studies:
        for step, results in study.results.items():
            for condition, result in results.items():
                name = f"{step}_condition{condition}.nc" if condition else f"{step}.nc"
                result.save(folder / "results" / file_name(study.subject) / name, overwrite=overwrite)
    write_page(
        sections(studies, rows, seed),
        folder / "report.html",
        title="Rickert et al. (2009), reproduced",
        subtitle="Dynamic encoding of movement direction in motor cortical neurons. J Neurosci 29:13870. "
        f"Computed for {' and '.join(study.title for study in studies)}.",
        overwrite=overwrite,
    )
    return folder / "report.html"
