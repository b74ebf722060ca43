"""A file's bytes: what kind they are, unpacked within the limits, and as UTF-8."""

import bz2
import codecs
import gzip
import lzma
import re
import unicodedata
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import IO, Any, Literal

import numpy as np

from hydro_assets.errors import InputError
from hydro_assets.sources.files import limits

Kind = Literal["text", "workbook", "parquet"]

_ZIP = b"PK\x03\x04"
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"
_UNPACKERS: dict[bytes, Any] = {b"\x1f\x8b": gzip.open, b"BZh": bz2.open, b"\xfd7zXZ": lzma.open}
_DAMAGE = (EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, gzip.BadGzipFile, RuntimeError)
# UTF-32 comes first because its little-endian mark starts with that of UTF-16.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CODE_PAGES = (
    *("cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1257", "cp1258", "cp874"),
    *("cp949", "cp932", "gb18030", "cp950", "iso8859-2", "cp850", "mac-roman"),
)
_SNIFFED_BYTES = 4096
_NOT_A_TABLE = re.compile(
    rb"\A\s*(<(?i:[!?]|html|head|body|table)|%PDF)|[\x01-\x08]"
)  # markup, PDF or binary
_JSON = re.compile(rb'(?:\xef\xbb\xbf)?\s*(\[\s*)?\{\s*"')


def kind_of(path: Path, name: str) -> Kind:
    """Tell by the content, since exports are often misnamed: text as .xls, plain text as .gz."""
    with _explained(name):
        limits.check_bytes(name, path.stat().st_size)
        start = _first_bytes(path)
        if start.startswith(_ZIP):
            with zipfile.ZipFile(path) as archive:
                if {"[Content_Types].xml", "content.xml"} & set(archive.namelist()):
                    return "workbook"
    return "parquet" if start.startswith(b"PAR1") else "workbook" if start.startswith(_OLD_EXCEL) else "text"


def read_bytes(path: Path, name: str, head_only: bool = False) -> bytes:
    """The unpacked content, refused as soon as it passes a limit."""
    chunks: list[bytes] = []
    size = lines = unfinished = 0
    with _explained(name), ExitStack() as stack:
        stream = _unpacked(path, name, stack)
        # A line within one chunk is within the limit, so only those that cross chunks are measured.
        while chunk := stream.read(limits.MAX_LINE_BYTES):
            if not chunks and is_json(chunk):  # which is often one line, and cannot be read in part
                return _whole(stream, chunk, name)
            end = b"\n" if b"\n" in chunk else b"\r"
            first = chunk.find(end)
            limits.check_line(name, lines + 1, unfinished + (first if first >= 0 else len(chunk)))
            unfinished = len(chunk) - chunk.rfind(end) - 1 if first >= 0 else unfinished + len(chunk)
            size, lines = size + len(chunk), lines + count_byte(chunk, end)
            limits.check_bytes(name, size)
            limits.check_rows(name, lines)
            chunks.append(chunk)
            if head_only:
                break
    return b"".join(chunks)


def is_json(data: bytes) -> bool:
    return _JSON.match(data) is not None


def _whole(stream: IO[bytes], start: bytes, name: str) -> bytes:
    data = start + stream.read(limits.MAX_JSON_BYTES)
    if len(data) > limits.MAX_JSON_BYTES:
        raise InputError(
            f"{name} is larger than the limit of {limits.MAX_JSON_BYTES / 1e6:g} MB for JSON. Save it as CSV."
        )
    return data


def count_byte(data: bytes, byte: bytes) -> int:
    """As `bytes.count`, several times faster."""
    return int(np.count_nonzero(np.frombuffer(data, np.uint8) == ord(byte)))


def as_utf8(data: bytes, name: str, encoding: str | None, words: Sequence[str]) -> tuple[bytes, str]:
    """The text as UTF-8 with \\n or \\r\\n line ends, and the encoding it was in.

    Digits are the same in every code page, so the one that matters is the one in which `words`, the
    headers and values that the fleet file names, are found.
    """
    data = data.removeprefix(codecs.BOM_UTF8)
    encoding = encoding or _unicode_encoding(data) or _code_page(data, words)
    if encoding != "utf-8" or not data.isascii():
        data = data.decode(encoding, errors="replace").replace("\ufeff", "").encode()
    if _NOT_A_TABLE.search(data[:_SNIFFED_BYTES]):
        raise InputError(f"{name} is not a table that can be read. Save it as CSV, Excel or Parquet.")
    if b"\x00" in data or data.endswith((b"\x1a", b"\n\n", b"\n\r\n")):
        data = data.replace(b"\x00", b"").rstrip(b"\x1a\r\n")  # padding, and the end-of-file mark of DOS
    if b"\r" in data and data.count(b"\r\n") != count_byte(data, b"\r"):
        data = data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return data, encoding


def _unicode_encoding(data: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if data.startswith(mark):
            return encoding
    start = data[:_SNIFFED_BYTES]
    even, odd = start[0::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4 > 4 * min(even, odd):
        return "utf-16-be" if even > odd else "utf-16-le"
    with suppress(UnicodeDecodeError):
        if not data.isascii():
            codecs.getincrementaldecoder("utf-8")().decode(data)  # allows a head cut within a character
        return "utf-8"
    return None


def _code_page(data: bytes, words: Sequence[str]) -> str:
    def folded(text: str) -> str:
        return unicodedata.normalize("NFKC", text).casefold()

    telling = [folded(word) for word in words if not word.isascii()]
    if not telling:
        return _CODE_PAGES[0]
    lines = b"\n".join(line for line in data.splitlines() if not line.isascii())

    def words_found(encoding: str) -> int:
        text = folded(lines.decode(encoding, errors="replace"))
        return sum(word in text for word in telling)

    best, most = _CODE_PAGES[0], 0
    for encoding in ("utf-8", *_CODE_PAGES):
        if (found := words_found(encoding)) > most:
            best, most = encoding, found
        if most == len(telling):
            break
    return best


def _first_bytes(path: Path) -> bytes:
    with path.open("rb") as stream:
        return stream.read(8)


def _unpacked(path: Path, name: str, stack: ExitStack) -> IO[bytes]:
    start = _first_bytes(path)
    for magic, unpack in _UNPACKERS.items():
        if start.startswith(magic):
            return stack.enter_context(unpack(path))
    if not start.startswith(_ZIP):
        return stack.enter_context(path.open("rb"))
    archive = stack.enter_context(zipfile.ZipFile(path))
    members = [m for m in archive.infolist() if not m.is_dir() and not m.filename.startswith("__MACOSX")]
    if len(members) != 1:
        raise InputError(f"{name} is an archive of {len(members)} files. Unpack it, and name those to read.")
    limits.check_bytes(name, members[0].file_size)
    return stack.enter_context(archive.open(members[0]))


@contextmanager
def _explained(name: str) -> Iterator[None]:
    try:
        yield
    except _DAMAGE as error:
        raise InputError(f"{name} is damaged or cut short ({error}). Copy or export it again.") from None
    except OSError as error:
        raise InputError(
            f"{name} cannot be read ({error.strerror or error}). Check the file and its permissions."
        ) from None
