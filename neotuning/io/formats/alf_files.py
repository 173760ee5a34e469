"""Where the files of an ALF session lie, and what their names mean: _namespace_object.attribute.extra.npy."""

import re
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path

from neotuning.core.files import path_order
from neotuning.io.formats import files

_NAME = re.compile(
    r"(?:_[A-Za-z0-9]+_)?(?P<object>[A-Za-z0-9]\w*)\.(?P<attribute>\w+)(?:\.[\w-]+)*\.(?:npy|pqt|csv|tsv|ssv)",
    re.IGNORECASE,
)
_OTHER_CLOCK = re.compile(r"(^|_)(times|intervals|timestamps)_(?!\d$).+")
_UUID = re.compile(r"\.[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}", re.IGNORECASE)
_REVISION = re.compile("#.+#")
_PROBE = re.compile(r"(probe|imec)[\W_]?(\d+[a-z]?|[a-z]|left|right)", re.IGNORECASE)


@dataclass(frozen=True)
class Dataset:
    """One attribute of an object: a file, or the parts into which it was split."""

    paths: list[Path]
    revision: str

    @property
    def is_ambiguous(self) -> bool:
        """Whether its files are rivals rather than parts, which differ only after the attribute."""
        names = [_UUID.sub("", path.name) for path in self.paths]
        kinds = {(*name.split(".")[:2], name.count("."), Path(name).suffix) for name in names}
        return len(kinds) > 1 or len(set(names)) < len(names)


Objects = dict[str, dict[str, Dataset]]


def is_on_other_clock(attribute: str) -> bool:
    """Whether a name, such as intervals_bpod, ends in a timescale."""
    return bool(_OTHER_CLOCK.search(attribute))


def _folders_in(folder: Path) -> list[Path]:
    found = (path for path in folder.iterdir() if path.name[0] != "." and path.is_dir())
    return sorted(found, key=path_order)


def collection_of(path: Path) -> tuple[Path, str | None]:
    """The folder that a file or a revision belongs to, and that revision."""
    folder = files.folder_of(path.resolve() if path.name in ("", "..") else path.absolute())
    return (folder.parent, folder.name) if _REVISION.fullmatch(folder.name) else (folder, None)


def objects_in(collection: Path, until: str | None = None) -> Objects:
    """Each attribute of each object, from the latest revision that has it."""
    revisions = [path for path in _folders_in(collection) if _REVISION.fullmatch(path.name)]
    objects: Objects = defaultdict(dict)
    for folder in [collection, *(path for path in revisions if until is None or path.name <= until)]:
        named = defaultdict(list)
        for path in files.files_in(folder):
            if (match := _NAME.fullmatch(path.name)) and not is_on_other_clock(match["attribute"]):
                named[match["object"], match["attribute"]].append(path)
        for (name, attribute), paths in named.items():
            objects[name][attribute] = Dataset(paths, "" if folder == collection else folder.name)
    return objects


def _has_spikes(folder: Path) -> bool:
    times = objects_in(folder)["spikes"].get("times")
    return times is not None and times.paths[0].suffix.lower() == ".npy"


def _is_session(folder: Path) -> bool:
    if folder.name.lower() == "alf":
        return True
    return any(re.search("(times|intervals|table)$", name) for name in objects_in(folder)["trials"])


def session_of(collection: Path) -> Path:
    """The folder that has the trials for a folder of spikes, or would have them."""
    lineage = [collection, *collection.parents[:2]]
    for folder in lineage:
        try:
            if _is_session(folder):
                return folder
        except PermissionError:
            break
    return next((folder.parent for folder in lineage[:2] if _PROBE.fullmatch(folder.name)), collection)


def _sortings_below(folder: Path, depth: int) -> list[Path]:
    inner = [path for path in _folders_in(folder) if not _REVISION.fullmatch(path.name)] if depth else []
    below = [sorting for path in inner for sorting in _sortings_below(path, depth - 1)]
    return [folder, *below] if _has_spikes(folder) else below


def sortings_at(path: Path) -> list[Path]:
    """The folders of spikes that a path stands for. They are of one session."""
    named = _NAME.fullmatch(path.name)
    if path.is_file() and not (named and named["object"] in ("spikes", "clusters", "trials")):
        return []
    # Text may as well be a spike list that happens to have such a name.
    if path.is_file() and path.suffix.lower() not in (".npy", ".pqt"):
        return []
    folder = collection_of(path)[0]
    # A folder that merely holds sessions is not searched.
    if _is_session(folder) or _PROBE.fullmatch(folder.name) or _has_spikes(folder):
        found = _sortings_below(folder, 2)
    else:
        # Kilosort's folder stays Kilosort's, although it holds an export.
        is_holder = path.is_dir() and not (folder / "spike_times.npy").exists()
        inner = _folders_in(folder) if is_holder else []
        parts = (part for part in inner if part.name.lower() == "alf" or _PROBE.fullmatch(part.name))
        found = [sorting for part in parts for sorting in _sortings_below(part, 2)]
    return found if len(set(map(session_of, found))) == 1 else []
