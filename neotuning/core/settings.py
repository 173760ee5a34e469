"""The base of every frozen, typed declaration."""

from typing import Any, Self

from pydantic import BaseModel, ConfigDict, ValidationError

from neotuning.core.errors import InputError, unknown


class Settings(BaseModel):
    """Validated, unchangeable values whose mistakes are reported as one `InputError`."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)

    def __init__(self, /, **values: Any) -> None:
        try:
            super().__init__(**values)
        except ValidationError as error:
            raise InputError(" ".join(self._explain(problem) for problem in error.errors())) from None

    @classmethod
    def _explain(cls, problem: Any) -> str:
        name = ".".join(part for part in problem["loc"] if isinstance(part, str))
        if problem["type"] == "extra_forbidden":
            return str(unknown("parameter", name, cls.model_fields))
        if problem["type"] == "missing":
            return f"{name} must be given."
        if problem["type"] == "value_error":
            cause = str(problem["ctx"]["error"])
            return f"{name}: {cause}" if name else cause
        return f"{name}: {problem['msg']}, but {problem['input']!r} was given."

    def replace(self, **changes: Any) -> Self:
        """A copy with some values changed, validated like the original."""
        given = {name: getattr(self, name) for name in self.model_fields_set}
        return type(self)(**given | changes)
