"""The library's remedies as the command line's flags."""

from neotuning.core.notes import Note, Remedy, one_of

_FLAGS = {
    "table": "--trials",
    "source": "--trials-from",
    "trials.offset": "--offset",
    **{
        setting: "--" + setting.replace("_", "-")
        for setting in (
            *("reader", "time_unit", "events", "offset", "as_units", "as_events", "trust", "label", "align"),
            *("window", "angles", "where", "units", "exclude_units", "unit_where", "include_unsorted"),
            *("include_noise", "overwrite", "split_by", "pooled", "jobs", "workers", "seed"),
            *("join", "drop_pulses", "drop_rows", "recorded", "missing"),
        )
    },
}
_GROUPS = {"options": "--option", "table_options": "--trials-option"}


def as_flag(remedy: Remedy) -> str:
    """What to type. A setting without a flag is a recipe's."""
    several = isinstance(remedy.value, list | tuple)
    value = ",".join(map(str, remedy.value)) if several else remedy.value
    value = one_of(remedy.choices) if remedy.choices else value
    group, _, name = remedy.setting.partition(".")
    if group in _GROUPS:
        return f"{_GROUPS[group]} {name}={'VALUE' if value is None else value}"
    if remedy.setting not in _FLAGS:
        return f"{remedy} (in a recipe)"
    if value is None or value is True:
        return _FLAGS[remedy.setting]
    return _FLAGS[remedy.setting] + ("=" if str(value).startswith("-") else " ") + str(value)


def with_flags(message: object) -> str:
    """A note, an error or a warning, worded for the command line."""
    sentence = message.args[0] if isinstance(message, Exception) and len(message.args) == 1 else message
    return Note(sentence).worded(as_flag)
