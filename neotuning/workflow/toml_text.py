"""TOML as people save it, and as they like to read it."""

import codecs
import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import tomli_w

from neotuning.core.errors import InputError
from neotuning.workflow.paths import BACKSLASH_ADVICE

MAX_RECIPE_BYTES = 16 * 2**20
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_LINE_LENGTH = 100


def read_text(path: Path) -> str:
    """A recipe's text: UTF-8, or the UTF-16 that Notepad and PowerShell write."""
    try:
        with path.open("rb") as file:
            content = file.read(MAX_RECIPE_BYTES + 1)
    except OSError as error:
        raise InputError(f"The recipe cannot be opened: {error.strerror}. Check the path.") from None
    if len(content) > MAX_RECIPE_BYTES:
        raise InputError(f"This is too large for a recipe (the limit is {MAX_RECIPE_BYTES >> 20} MiB).")
    unmarked = "utf-16-le" if content[1:2] == b"\0" else "utf-16-be" if content[:1] == b"\0" else "utf-8"
    encoding = next((name for mark, name in _MARKS.items() if content.startswith(mark)), unmarked)
    try:
        return content.decode(encoding)
    except UnicodeDecodeError as error:
        line = content[: error.start].count(b"\n") + 1
        raise InputError(f"Line {line} is not UTF-8 text. If this is a recipe, save it as UTF-8.") from None


def parse(text: str) -> dict[str, Any]:
    lines = re.split(r"\r*\n|\r", text.lstrip("\ufeff").rstrip("\x1a"))
    try:
        return tomllib.loads("\n".join(lines))
    except RecursionError:
        raise InputError("Its brackets are nested too deeply for a recipe.") from None
    except ValueError as error:
        number = re.search(r"at line (\d+)", str(error))
        line = (lines[int(number[1]) - 1] if number else "\n".join(lines).rstrip().split("\n")[-1]).strip()
        raise InputError(
            f"It is not valid TOML: {error}. The line is: {line[:200]}  {_advice(line)}"
        ) from None


def _advice(line: str) -> str:
    if re.search(r'"[^"]*\\', line):
        return BACKSLASH_ADVICE
    if re.search("[\u2018\u2019\u201c\u201d\u201e]", line):
        return "Replace its curly quotes with straight ones."
    if re.search("[\u00a0\u200b\ufeff]", line):
        return "It holds an invisible or non-breaking space; type the line again."
    if line.startswith("```"):
        return "Delete the lines of backticks that were copied with it."
    if line.startswith("["):
        return "[trials] appears once; [[sources]] and [[analyses]] have double brackets and may repeat."
    return 'Write each setting once, as name = value, with text and times in quotes: sigma = "65 ms".'


def _key(name: str) -> str:
    return tomli_w.dumps({name: 0}).removesuffix(" = 0\n")


def _value(value: Any) -> str:
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_value, value))}]"
    if isinstance(value, Mapping):
        pairs = ", ".join(f"{_key(name)} = {_value(item)}" for name, item in value.items())
        return f"{{ {pairs} }}" if pairs else "{}"
    try:
        return tomli_w.dumps({"v": "" if value is None else value})[4:-1]
    except TypeError:
        raise InputError(f"The value {value!r} cannot be written in a recipe. Give it as text.") from None


def table_text(name: str, values: Mapping[str, Any], *, repeated: bool = False) -> str:
    """One table. tomli_w alone would fold an analysis into one long line, and spread a window over four."""
    lines, below = [f"[[{name}]]" if repeated else f"[{name}]"], []
    for key, value in values.items():
        line = f"{_key(key)} = {_value(value)}"
        if isinstance(value, Mapping) and len(line) > _LINE_LENGTH:
            below += ["", table_text(f"{name}.{_key(key)}", value)]
        else:
            lines.append(line)
    return "\n".join(lines + below)
