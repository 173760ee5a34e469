"""From bytes to text."""

import codecs
import re
from contextlib import suppress
from pathlib import Path

from neotuning.core.errors import InputError
from neotuning.core.limits import require_memory
from neotuning.core.notes import Note, Remedy
from neotuning.io.limits import MEGABYTE

MAX_TEXT = 20_000 * MEGABYTE
HEAD = 256_000
"""Bytes that a quick look reads."""

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19\x1b-\x1f]")
_BINARY = re.compile(rb"[\x01-\x08\x0e-\x19]")
# Left by fixed-width exports, terminals, and copying from a web page.
_DEBRIS = re.compile(r"\x1b\[[\d;]*m|(?<=\S)\x00{1,64}(?=[,;\t\n\" ])|^```\w*$", re.MULTILINE)
_CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp932", "gbk", "big5", "cp949"]
_ODD_CYRILLIC = re.compile("[а-я][А-Я]|[А-Я]{2}[а-я]")
_SCRIPTS = {"cp1251": "А-яЁё", "euc_kr": "가-힣", "gb2312": "À-ǜ\u3000-\u9fff", "cp932": "\u3000-\u9fff"}


def _marked_encoding(raw: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if raw.startswith(mark):
            return encoding
    even, odd = raw[0:2000:2], raw[1:2000:2]
    if odd.count(0) > len(odd) / 2 and even.count(0) < len(even) / 10:
        return "utf-16-le"
    if even.count(0) > len(even) / 2 and odd.count(0) < len(odd) / 10:
        return "utf-16-be"
    return None


def _mixed(raw: bytes) -> str | None:
    """The text of a UTF-8 file in which a few letters were typed in a Western code page."""
    text = raw.decode("utf-8", "surrogateescape")
    stray = re.compile(r"[\udc80-\udcff]")
    sample = text[:HEAD]
    if len(re.findall(r"[^\x00-\x7f]", sample)) < 4 * len(stray.findall(sample)) or sample.isascii():
        return None
    return stray.sub(lambda byte: bytes([ord(byte[0]) - 0xDC00]).decode("cp1252", "replace"), text)


def _legacy_encoding(raw: bytes) -> str:
    # Detectors misjudge a few accents among digits, which nearly always come from Western Windows.
    # The second byte of a Japanese letter may be any from "@" on.
    words = re.findall(rb"(?<![@-~])[@-~]*[\x80-\xff][@-\xff]*", raw[: 10 * MEGABYTE])[:2000]
    sample = b" ".join(dict.fromkeys(words))
    if not re.search(rb"[\x80-\xff]{3}|[\x81\x8d\x8f\x90\x9d]", sample):
        return "cp1252"
    # Labels are too short to tell languages apart, but text in a wrong code page strays from its script.
    for encoding, script in _SCRIPTS.items():
        with suppress(UnicodeDecodeError):
            text = sample.decode(encoding)
            if re.fullmatch(rf"[\x00-\x7f{script}]+", text) and not _ODD_CYRILLIC.search(text):
                return encoding
    from charset_normalizer import from_bytes

    best = from_bytes(sample, cp_isolation=_CODE_PAGES).best()
    return best.encoding if best else "latin-1"


def _not_text(path: Path) -> InputError:
    return InputError(f"{path} is not a text file, or is damaged. Copy or save it again.", file=path)


def checked_size(path: Path) -> int:
    """A text file's bytes, if they are within the limit."""
    size = path.stat().st_size
    if size > MAX_TEXT:
        raise InputError(
            f"{path} has {size // MEGABYTE} MB, and the limit for a text table is {MAX_TEXT // MEGABYTE} MB. "
            "Open the sorter's or the acquisition system's own files, or split it.",
            file=path,
        )
    return size


def read_text(path: Path, *, encoding: str | None = None, head: bool = False) -> tuple[str, list[str]]:
    """A file's text with plain line ends, and notes. With `head`, only its first whole lines."""
    size = path.stat().st_size
    if not head:
        advice = (
            "Split it. A spike list needs far less without blank lines, comments or words among its times."
        )
        require_memory(10 * checked_size(path), f"The text of {path}", advice)
    with path.open("rb") as file:
        raw = file.read(HEAD if head else -1)
    whole, notes = len(raw) == size, list[str]()

    def decode(name: str) -> str:
        return codecs.getincrementaldecoder(name)().decode(raw, final=whole)

    stated = _marked_encoding(raw) or encoding
    if not stated and _BINARY.search(raw, 0, HEAD):
        raise _not_text(path)
    try:
        try:
            text = decode(stated or "utf-8")
        except UnicodeDecodeError:
            if stated:
                raise
            mixed = _mixed(raw)
            guess = "UTF-8 mixed with cp1252" if mixed else _legacy_encoding(raw)
            text = mixed or decode(guess)
            notes.append(
                Note(
                    f"{path.name} is not UTF-8 and was read as {guess}; if its words look wrong, set ",
                    Remedy("options.encoding"),
                    ".",
                )
            )
    except (UnicodeError, LookupError, TypeError, AssertionError) as error:
        raise InputError(
            f"{path} cannot be read as text ({error}). Save it as CSV in UTF-8.", file=path
        ) from error
    text = (
        text.replace("\ufeff", "")
        .rstrip("\x1a")
        .replace("\r\r\n", "\n")
        .replace("\r\n", "\n")
        .replace("\r", "\n")
    )
    if any(debris in text for debris in ("\0", "\x1b", "```")):
        text = _DEBRIS.sub("", text)
    if _CONTROL.search(text, 0, HEAD) or "\0" in text:
        raise _not_text(path)
    return (text if whole else text[: max(text.rfind("\n"), 0) or text.rfind(" ")]), notes
