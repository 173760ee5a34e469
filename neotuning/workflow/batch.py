"""A recipe over many recordings, on this machine or a cluster, picking up where it left off."""

import contextlib
import threading
import time
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from neotuning.core.errors import InputError, NeotuningWarning, listing
from neotuning.core.files import StrPath
from neotuning.core.job import Job, usable_cores
from neotuning.core.plugins import named_places
from neotuning.core.progress import Progress
from neotuning.core.wording import AS_PYTHON, Wording
from neotuning.io.source import Source
from neotuning.version import __version__
from neotuning.workflow.batch_item import BatchItem, plugin_code
from neotuning.workflow.executors import Executor, open_executor
from neotuning.workflow.inputs import find_sources, folder_names, group_sources, shared_companions
from neotuning.workflow.paths import absolute
from neotuning.workflow.recipe import Recipe, change_paths, named_steps
from neotuning.workflow.study_folder import POOL, RECORDINGS, StudyFolder
from neotuning.workflow.tasks import Outcome, Task

Listener = Callable[[str, str], None]
"""Called with a recording's name and "done", "unchanged" or "failed"."""


def run_batch(
    recipe: Recipe,
    out: StrPath,
    *,
    pooled: bool = False,
    workers: int | None = None,
    scheduler: Any = None,
    overwrite: bool = False,
    trust: bool = False,
    jobs: int | None = None,
    progress: Progress | None = None,
    cancel: threading.Event | None = None,
) -> pd.DataFrame:
    """Run a recipe on every recording in its files and folders, and write the output of each to `out`.

    Called again, it computes only what is missing or has changed in input, parameters or version. A
    recording that fails gives a warning and a row with its `problem`, and the others go on.

    Parameters
    ----------
    pooled
        Analyse the recordings together, and not each alone.
    workers
        Local processes; by default one for each core.
    scheduler
        A Dask client, cluster or scheduler's address to use instead. Its workers need the same files.
    overwrite
        Delete superseded files, which are otherwise moved to ``out/earlier``.
    jobs
        Threads in each worker. By default the local cores are shared out.

    Returns
    -------
    pandas.DataFrame
        The study's table, as in ``out/summary.csv``.

    Examples
    --------
    >>> table = run_batch(Recipe.load("recipe.toml").with_paths("recordings"), "results")
    """
    batch = Batch(recipe, out, overwrite=overwrite, trust=trust, progress=progress, cancel=cancel)
    table = batch.run(pooled=pooled, workers=workers, scheduler=scheduler, jobs=jobs)
    for row in table[table["problem"] != ""].itertuples():
        verb = "failed" if row.status == "failed" else "is missing"
        warnings.warn(f"{row.recording} {verb}: {row.problem}", NeotuningWarning, stacklevel=2)
    return table


class Batch:
    """Workers compute and stage files; only this process puts them in place."""

    _executor: Executor

    def __init__(
        self,
        recipe: Recipe,
        out: StrPath,
        *,
        overwrite: bool = False,
        trust: bool = False,
        progress: Progress | None = None,
        cancel: threading.Event | None = None,
        listener: Listener | None = None,
        recipe_file: Path | None = None,
        wording: Wording = AS_PYTHON,
    ) -> None:
        for step in named_steps(recipe).values():
            plugin_code(step)
        self._recipe = change_paths(recipe, absolute)
        self._study = StudyFolder(Path(out).expanduser().resolve(), self._recipe, overwrite, recipe_file)
        sources, unused = find_sources(self._recipe, self._study.path)
        self._study.account_for(sources, unused)
        self._recordings = group_sources(sources)
        self._caution()
        self._common = {"version": __version__, "trust": trust, "plugins": list(map(str, named_places()))}
        self._wording = wording
        self._check = Job(cancel=cancel).check
        self._progress = progress or (lambda *_: None)
        self._listener = listener or (lambda *_: None)

    def run(self, *, pooled: bool, workers: int | None, scheduler: Any, jobs: int | None) -> pd.DataFrame:
        if workers is not None and (workers < 1 or scheduler is not None):
            raise InputError("workers is a number of local processes, from 1. A scheduler has its own.")
        self._jobs, self._cores = None if jobs is None else Job(jobs=jobs).jobs, usable_cores()
        self._workers, self._is_local = workers or self._cores, scheduler is None
        with open_executor(scheduler, self._workers) as self._executor:
            self._confirm_groups()
            (self._pooled if pooled else self._each_alone)()
        return self._study.finish()

    def _caution(self) -> None:
        firsts = [self._sources(name)[0] for name in self._recordings]
        for note in shared_companions(self._recipe, firsts):
            if note not in self._study.notes:
                self._study.notes.append(note)
                warnings.warn(note, NeotuningWarning, stacklevel=4)

    def _sources(self, *recordings: str) -> list[Source]:
        return [source for name in recordings for source in self._recordings[name].values()]

    def _reading(self, kind: str, names: Iterable[str]) -> dict[str, Task]:
        recipes = {name: self._recipe.replace(sources=self._sources(name)) for name in names}
        return {name: {"kind": kind, "recipe": recipe.to_toml()} for name, recipe in recipes.items()}

    def _confirm_groups(self) -> None:
        """Files that are only named like one recording's channels are a recording each."""
        folders, doubtful = folder_names(self._recordings), []
        for name, sources in self._recordings.items():
            if len(sources) > 1 and self._sources(name)[0].together is None:
                doubtful.append(name)
                with contextlib.suppress(InputError, OSError):
                    place = self._study.path / RECORDINGS / folders[name]
                    recipe = self._recipe.replace(sources=self._sources(name))
                    if place.is_dir() and not BatchItem(recipe, place, name, []).missing:
                        doubtful.pop()
        outcomes = dict(self._outcomes(self._reading("group", doubtful), "Reading recordings"))
        recordings: dict[str, dict[str, Source]] = {}
        for name, sources in self._recordings.items():
            # If one cannot be read, it is unknown what they are, and their recording fails with the cause.
            is_one = outcomes.get(name, {}).get("is_one", True)
            recordings |= {name: sources} if is_one else {own: {own: one} for own, one in sources.items()}
        if recordings != self._recordings:
            self._recordings = recordings
            self._caution()

    def _each_alone(self) -> None:
        folders = {name: f"{RECORDINGS}/{one}" for name, one in folder_names(self._recordings).items()}
        self._study.expect(folders)
        items = {}
        for done, name in enumerate(self._recordings):
            self._progress("Looking for changes", done, len(folders))
            with self._failing(name):
                item = self._item(name, [name], [])
                if not self._is_reused(name, item):
                    items[name] = item
        self._progress("Looking for changes", len(folders), len(folders))
        tasks = {name: item.task(item.missing, report=True) for name, item in items.items()}
        for name, outcome in self._outcomes(tasks, "Recordings"):
            with self._failing(name):
                items[name].receive(_succeeded(outcome))
                self._commit(name, items[name])

    def _pooled(self) -> None:
        pool = POOL if POOL not in self._recordings else f"all {POOL}"
        self._study.expect({pool: POOL})
        with contextlib.suppress(InputError, OSError):
            if self._is_reused(pool, self._item(pool, list(self._recordings), [])):
                return
        checks = self._reading("check", self._recordings)
        outcomes = dict(self._outcomes(checks, "Reading recordings"))
        bad = [name for name in self._recordings if "problem" in outcomes[name]]
        for name in bad:
            with self._failing(name):
                _succeeded(outcomes[name])
        with self._failing(pool):
            good = [name for name in self._recordings if name not in bad]
            if not good:
                raise InputError("None of the recordings can be used.")
            item = self._item(pool, good, [f"Failed, and not in the pool: {listing(bad)}."] if bad else [])
            if self._is_reused(pool, item):
                return
            # In one process analyses share their rates; on a cluster each gets a worker.
            if self._is_local or len(item.missing) < 2:
                rounds = [{pool: (item.missing, True)}]
            else:
                rounds = [{name: ([name], False) for name in item.missing}, {pool: ([], True)}]
            for parts in rounds:
                tasks = {name: item.task(steps, report=report) for name, (steps, report) in parts.items()}
                for outcome in dict(self._outcomes(tasks, "Analysing the pool")).values():
                    item.receive(_succeeded(outcome))
            self._commit(pool, item)

    def _item(self, name: str, recordings: list[str], notes: list[str]) -> BatchItem:
        self._check()
        title = name if name in self._recordings else f"{len(recordings)} recordings, pooled"
        return BatchItem(
            self._recipe.replace(sources=self._sources(*recordings)),
            self._study.folder_of(name),
            title,
            notes,
        )

    def _is_reused(self, name: str, item: BatchItem) -> bool:
        if is_current := item.is_current:
            self._study.succeeded(name, item.headlines)
            self._listener(name, "unchanged")
        return is_current

    def _commit(self, name: str, item: BatchItem) -> None:
        item.commit(self._study.earlier(name))
        self._study.succeeded(name, item.headlines)
        self._study.update()
        self._listener(name, "done")

    @contextlib.contextmanager
    def _failing(self, name: str) -> Iterator[None]:
        """Whatever is wrong with one recording is recorded, and the batch goes on."""
        try:
            yield
        except (InputError, OSError) as error:
            self._study.failed(name, self._wording(error))
            self._listener(name, "failed")

    def _outcomes(self, tasks: Mapping[str, Task], stage: str) -> Iterator[tuple[str, Outcome]]:
        if not tasks:
            return
        share = max(1, self._cores // min(self._workers, len(tasks))) if self._is_local else 1
        common = self._common | {"jobs": self._jobs or share, "wording": dict(self._wording.templates)}
        pending = {name: self._executor.submit(task | common) for name, task in tasks.items()}
        self._progress(stage, 0, len(tasks))
        while pending:
            self._check()
            name = next((name for name, future in pending.items() if future.done()), None)
            if name is None:
                time.sleep(0.05)
                continue
            yield name, self._executor.outcome(pending.pop(name))
            self._progress(stage, len(tasks) - len(pending), len(tasks))


def _succeeded(outcome: Outcome) -> Outcome:
    if "problem" in outcome:
        raise InputError(outcome["problem"])
    return outcome
