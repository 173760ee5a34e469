"""Notes in the terms of whoever reads them."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from neotuning.core.notes import Note, Remedy, one_of


@dataclass(frozen=True)
class Wording:
    """Writes out the remedies of a note, an error or a warning; by default as Python's arguments.

    Attributes
    ----------
    templates
        For a setting with one value (``together=False``), a setting, a group such as ``options``, or under
        "" for all others. They are plain data, so that a worker can be sent them. A template can use `name`;
        `value`; `argument`, which is the value as it follows a flag, if there is one; and `python`.
    """

    templates: Mapping[str, str] = field(default_factory=dict)

    def __call__(self, message: object) -> str:
        sentence = message.args[0] if isinstance(message, Exception) and len(message.args) == 1 else message
        return Note(sentence).worded(self._spell)

    def _spell(self, remedy: Remedy) -> str:
        setting = remedy.setting.removeprefix("trials.")
        group, _, name = setting.partition(".")
        keys = (f"{setting}={remedy.value}", remedy.setting, setting, group, "")
        template = next((self.templates[key] for key in keys if key in self.templates), "{python}")
        value = one_of(remedy.choices) if remedy.choices else remedy.value
        text = ",".join(map(str, value)) if isinstance(value, list | tuple) else str(value)
        argument = "" if value is None or value is True else ("=" if text.startswith("-") else " ") + text
        shown = "VALUE" if value is None else text.lower() if isinstance(value, bool) else text
        return template.format(name=name or group, value=shown, argument=argument, python=remedy)


AS_PYTHON = Wording()
