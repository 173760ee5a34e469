"""Files of versions 5 to 7, read as a stream.

SciPy loads a variable whole, with any raw signal in it, and cannot list a file that holds an object.
"""

import math
import struct
import zlib
from collections.abc import Iterator
from typing import Any, BinaryIO

import numpy as np

from neotuning.io.mat.values import EMPTY, NUMBER_TYPES, Unread, cell_array, char_array, struct_array
from neotuning.io.mat.wanted import DEEPEST, Wanted

_MATRIX, _COMPRESSED, _UTF8 = 14, 15, 16
_STORED = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8", 12: "i8", 13: "u8"}
_STORED |= {_UTF8: "u1", 17: "u2", 18: "u4"}
_CLASSES = (
    *("", "cell", "struct", "object", "char", "sparse", "double", "single", "int8", "uint8", "int16"),
    *("uint16", "int32", "uint32", "int64", "uint64", "function_handle", "opaque"),
)
_COMPLEX, _LOGICAL = 0x800, 0x200
_CHUNK = 1 << 16
_LONG = 10**6
"""Longer arrays keep the type in which they were stored, which for counts is far smaller than double."""


class _Stream:
    """The bytes of one variable. What is skipped is unpacked only if something after it is read."""

    def __init__(self, file: BinaryIO, size: int, packed: bool) -> None:
        self._file, self._left = file, size
        self._inflater = zlib.decompressobj() if packed else None
        self._buffer, self._at = b"", 0
        self.position = 0

    def _next_chunk(self) -> bytes:
        while True:
            data = self._inflater.unconsumed_tail if self._inflater else b""
            if not data:
                data = self._file.read(min(_CHUNK, self._left))
                self._left -= len(data)
            chunk = self._inflater.decompress(data, _CHUNK) if self._inflater else data
            if chunk or not data or (self._inflater and self._inflater.eof):
                return chunk

    def skip(self, size: int) -> None:
        self._at += size
        self.position += size

    def read(self, size: int) -> bytes | bytearray:
        start = self._at
        self.skip(size)
        if self._at <= len(self._buffer) or not size:
            return self._buffer[start : self._at]
        data = bytearray(self._buffer[start:])
        while self._at > len(self._buffer):
            start, self._at = max(start - len(self._buffer), 0), self._at - len(self._buffer)
            self._buffer = self._next_chunk()
            if not self._buffer:
                raise ValueError("it declares more than it holds")
            data += self._buffer[start : self._at]
        return data

    def verify(self) -> None:
        """Reach the checksum at the end of packed data."""
        while self._inflater and self._next_chunk():
            pass


class Variable:
    """A variable of which only the header has been read."""

    def __init__(self, stream: _Stream, order: str) -> None:
        self._stream, self._order = stream, order
        self._pair = struct.Struct(f"{order}II")
        self._types = {code: np.dtype(order + name) for code, name in _STORED.items()}
        self._class, self._shape, self.name, self._flags = self._header()

    def _element(self, most: int | None = None) -> tuple[int, bytes | bytearray]:
        """The next element's type and data, of which at most so many items are read."""
        tag = self._stream.read(8)
        code, size = self._pair.unpack(tag)
        if code >> 16:
            return code & 0xFFFF, tag[4 : 4 + (code >> 16)]
        data = self._stream.read(size if most is None else min(size, most * self._types[code].itemsize))
        self._stream.skip(size - len(data) + -size % 8)
        return code, data

    def _numbers(self, most: int | None = None) -> np.ndarray:
        code, data = self._element(most)
        return np.frombuffer(data, self._types[code])

    def _text(self) -> str:
        return self._element()[1].decode("utf-8", "replace")

    def _header(self) -> tuple[str, tuple[int, ...], str, int]:
        flags = self._pair.unpack_from(self._stream.read(16), 8)[0]
        matlab_class = _CLASSES[flags & 0xFF]
        shape = (1, 1) if matlab_class == "opaque" else tuple(self._numbers().tolist())
        return matlab_class, shape, self._text(), flags

    def _field_names(self) -> list[str]:
        width, names = int(self._numbers()[0]), self._element()[1]
        starts = range(0, len(names), width or 1)
        return [names[at : at + width].partition(b"\0")[0].decode("utf-8", "replace") for at in starts]

    def _characters(self, shape: tuple[int, ...]) -> Any:
        code, data = self._element()
        width = self._types[code].itemsize
        wide = f"utf-{8 * width}-{'le' if self._order == '<' else 'be'}"
        text = data.decode("utf-8" if code == _UTF8 else "latin-1" if width == 1 else wide, "replace")
        return char_array([text[row :: shape[0]] for row in range(min(shape[0], len(text)))])

    def _sparse(self, name: str, shape: tuple[int, ...], flags: int, wanted: Wanted) -> Any:
        rows, starts, (code, data) = self._numbers(), self._numbers(), self._element()
        # MATLAB declares logical values as doubles, and writes bytes.
        in_bytes = flags & _LOGICAL and len(data) < int(starts[-1]) * self._types[code].itemsize
        values = np.frombuffer(data, "u1" if in_bytes else self._types[code])
        return wanted.sparse(name, shape, rows, starts, values.astype(bool) if flags & _LOGICAL else values)

    def _inner(self, name: str, wanted: Wanted, depth: int) -> Any:
        code, size = self._pair.unpack(self._stream.read(8))
        if code != _MATRIX:
            raise ValueError(f"{name} is no array")
        if not size:
            return EMPTY
        end = self._stream.position + size
        matlab_class, shape, _, flags = self._header()
        value = self._body(name, matlab_class, shape, flags, wanted, depth + 1)
        if isinstance(value, Unread):
            self._stream.skip(max(end - self._stream.position, 0))
        return value

    def _body(
        self, name: str, matlab_class: str, shape: tuple[int, ...], flags: int, wanted: Wanted, depth: int
    ) -> Any:
        size = math.prod(shape)
        if flags & _COMPLEX:
            return Unread(f"complex {matlab_class}", shape)
        if matlab_class in NUMBER_TYPES:
            matlab_class = "logical" if flags & _LOGICAL else matlab_class
            numbers = self._numbers(count := wanted.count(name, size, 1))
            kept = numbers.dtype.newbyteorder("=") if size > _LONG else NUMBER_TYPES[matlab_class]
            numbers = numbers.astype(kept, copy=False)
            return (
                numbers.reshape(shape, order="F") if count == size else Unread(matlab_class, shape, numbers)
            )
        if matlab_class == "char":
            return self._characters(shape)
        if matlab_class == "sparse":
            return self._sparse(name, shape, flags, wanted)
        if matlab_class == "opaque":
            self._text()
            return wanted.object(name, self._text())
        if matlab_class == "cell" and depth < DEEPEST:
            return cell_array([self._inner(name, wanted, depth) for _ in range(size)], shape, "F")
        if matlab_class == "struct" and depth < DEEPEST and (names := self._field_names()):
            elements = [{n: self._inner(f"{name}.{n}", wanted, depth) for n in names} for _ in range(size)]
            return struct_array(elements, shape, "F")
        return Unread(matlab_class, shape)

    def field_names(self) -> list[str]:
        return self._field_names() if self._class == "struct" else []

    def load(self, wanted: Wanted) -> Any:
        value = self._body(self.name, self._class, self._shape, self._flags, wanted, 0)
        if not isinstance(value, Unread):
            self._stream.verify()
        return value


def variables(file: BinaryIO) -> Iterator[Variable]:
    """Each variable, which can be loaded until the next is asked for."""
    length = file.seek(0, 2)
    file.seek(126)
    order, position = "<" if file.read(2) == b"IM" else ">", 128
    while position < length:
        file.seek(position)
        code, size = struct.unpack(f"{order}II", file.read(8).ljust(8, b"\xff"))
        position += 8 + size
        if position > length:
            raise ValueError("it declares more than it holds")
        if code not in (_MATRIX, _COMPRESSED):
            raise ValueError("it holds something other than variables")
        stream = _Stream(file, size, code == _COMPRESSED)
        stream.skip(8 * (code == _COMPRESSED))
        # The variable without a name holds the content of the objects.
        if (variable := Variable(stream, order)).name:
            yield variable
