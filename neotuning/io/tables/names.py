"""Column names: their usual spellings, and the units that they state."""

import re
import unicodedata

from neotuning.core.quantity import unit_named

_BRACKETED = re.compile(r"(.*?\S)[\s_]*[(\[{]\s*(?:in\s+)?([^()\[\]{}]+?)\.?\s*[)\]}]")
_SUFFIXED = re.compile(r"(.*?[^\s_./,-])(?:[\s_]in[\s_]|[\s_./,-]+|(?<=[a-z])(?=[A-Z][a-z]))([^\W\d_]+)\.?")
# As endings these are more often words: "contrast_min", "delay_to_sample", "onset_US".
_NOT_AS_SUFFIX = {"min", "sample", "second", "tick", "ns"}


def key(name: object) -> str:
    """A name without case, spaces and punctuation."""
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", str(name)).casefold())


def split_unit(header: str) -> tuple[str, str | None]:
    """Take the unit off a header such as "onset (ms)" or "onset_ms"."""
    if (match := _BRACKETED.fullmatch(header)) and (unit := unit_named(match[2])):
        return match[1], unit
    match = _SUFFIXED.fullmatch(header)
    is_word = match and (match[2].lower() in _NOT_AS_SUFFIX or (match[2] == "US" and not header.isupper()))
    if match and not is_word and (unit := unit_named(match[2])):
        return match[1], unit
    return header, None


def spellings(name: object) -> set[str]:
    """The keys under which a column is found: with its unit, and without."""
    return {key(name), key(split_unit(str(name))[0])}


def _numbered(*words: str) -> tuple[str, ...]:
    endings = ("", "s", "id", "ids", "no", "nr", "num", "number", "index", "idx", "name", "n")
    return tuple(word + ending for word in words for ending in endings)


UNIT = _numbered("unit", "neuron", "cluster", "cell", "spikecluster", "clu", "neurone", "sortcode", "sender")
PERHAPS_UNIT = ("id", "nid", "gid", "site", "siteid", "su", "unitlabel", "clusterlabel", "neuronlabel")
"""Names that mean the unit if no better one does, and their values repeat."""
CHANNEL = _numbered("channel", "electrode", "tetrode", "shank", "chan", "ch", "elec", "tt")
ANIMAL = _numbered("animal", "subject", "mouse", "rat", "monkey")
SUBJECT = (
    *ANIMAL,
    *_numbered("subj", "participant", "patient", "macaque", "marmoset", "ferret", "bird", "fish", "fly"),
)
"""What the animal may be called where the data can confirm it."""
PERHAPS_PLACE = _numbered("probe", "imec", "array", "bank", "area", "region", "brainarea", "hemisphere")
"""Names of where a unit was recorded, unless the column describes the trials."""
TRIAL = _numbered("trial", "sweep", "repetition", "repeat", "rep")
SESSION = _numbered("session", "recording")
SPIKE_TIME = (
    *("spiketime", "spiketimes", "spiketimestamp", "spiketimestamps", "spktime", "spktimes"),
    *("spikets", "spiket", "tspike", "timeofspike", "spikes", "spike"),
)
TIME = ("time", "times", "timestamp", "timestamps", "t", "ts", "seconds", "sec", "ms", "samples", "sample")
START = ("start", "starttime", "trialstart", "trialstarttime", "tstart", "trialonset", "begin", "trialbegin")
STOP = ("stop", "stoptime", "end", "endtime", "trialend", "trialendtime", "trialstop", "tstop", "tend")
USUAL = frozenset((*UNIT, *CHANNEL, *TRIAL, *SPIKE_TIME, *TIME, *START, *STOP, "onset", "direction"))
