"""What the workbook reader does not tell: a sheet's size before it is loaded, its error cells and its epoch."""

import re
import zipfile
from collections.abc import Iterator
from pathlib import Path, PurePosixPath
from typing import IO
from xml.etree import ElementTree

from hydro_assets.sources.files import limits

ErrorCells = dict[tuple[int, int], str]
"""Such as '#DIV/0!', by row and column, both counted from 0."""

_ADDRESS = rb' r="([A-Z]{1,3})(\d{1,9})"'
_FILLED_CELL = re.compile(_ADDRESS + rb"(?![^<>]*/>)")
_ERROR_CELL = re.compile(_ADDRESS + rb'[^<>]* t="e"[^<>]*>(?:<f[^<]*(?:</f>)?)?<v>([^<]*)')
_CHUNK_BYTES = 1 << 22
# Where each format says that its days count from 1904: an attribute, or a flag in a binary record.
_FROM_1904 = {
    "xl/workbook.xml": re.compile(rb"""date1904=["'](1|true)"""),
    "xl/workbook.bin": re.compile(rb"(?s)\A.{0,600}?\x99\x01[\x0c-\x7f]([\x00-\xff])"),
    "content.xml": re.compile(rb'null-date[^>]*"(1)904-01-01'),
}
_XLS_DATE_MODE = re.compile(rb"\x22\x00\x02\x00([\x00\x01])\x00[\x0e\x40\x8d\xda]\x00")


def scan(path: Path, name: str) -> dict[str, ErrorCells]:
    """Each sheet's error cells, which would otherwise pass for blanks. Refuses a workbook past the limits."""
    if not zipfile.is_zipfile(path):
        return {}
    errors: dict[str, ErrorCells] = {}
    with zipfile.ZipFile(path) as archive:
        limits.check_bytes(name, sum(member.file_size for member in archive.infolist()))
        tabs = _tabs_by_file(archive)
        for member in map(PurePosixPath, archive.namelist()):
            if member.name in tabs and member.suffix == ".xml" and member.parent.name == "worksheets":
                with archive.open(str(member)) as stream:
                    errors[tabs[member.name]] = _scan_sheet(stream, name)
    return errors


def counts_from_1904(path: Path) -> bool:
    """Whether a day number that is not formatted as a date counts from 1904, and not from 1900."""
    if not zipfile.is_zipfile(path):
        mode = _XLS_DATE_MODE.search(path.read_bytes())
        return bool(mode and mode[1][0])
    with zipfile.ZipFile(path) as archive:
        for member in _FROM_1904.keys() & archive.namelist():
            with archive.open(member) as stream:
                if flag := _FROM_1904[member].search(stream.read(_CHUNK_BYTES)):
                    return flag[1] == b"true" or bool(flag[1][0] & 1)
    return False


def _tabs_by_file(archive: zipfile.ZipFile) -> dict[str, str]:
    try:
        links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
        book = ElementTree.fromstring(archive.read("xl/workbook.xml"))
    except (KeyError, ElementTree.ParseError):  # another kind of workbook, or one that will not open
        return {}
    files = {link.get("Id"): PurePosixPath(link.get("Target", "")).name for link in links}
    return {
        files.get(value, ""): sheet.get("name", "")
        for sheet in book.iterfind(".//{*}sheet")
        for attribute, value in sheet.items()
        if attribute.endswith("}id")
    }


def _scan_sheet(stream: IO[bytes], name: str) -> ErrorCells:
    """One stray cell in a far corner would have the reader allocate the whole rectangle, so measure first."""
    errors: ErrorCells = {}
    rows = columns = 0
    for xml in _whole_rows(stream):
        if addresses := _FILLED_CELL.findall(xml):
            rows = max(rows, int(addresses[-1][1]))
            columns = max(columns, *map(_column_number, {letters for letters, _ in addresses}))
            limits.check_cells(name, rows, columns)
        for letters, row, error in _ERROR_CELL.findall(xml) if b't="e"' in xml else ():
            errors[int(row) - 1, _column_number(letters) - 1] = error.decode(errors="replace")
    return errors


def _whole_rows(stream: IO[bytes]) -> Iterator[bytes]:
    rest = b""
    while chunk := stream.read(_CHUNK_BYTES):
        whole, _, rest = (rest[-_CHUNK_BYTES:] + chunk).rpartition(b"row>")
        yield whole


def _column_number(letters: bytes) -> int:
    return sum((letter - ord("A") + 1) * 26**power for power, letter in enumerate(reversed(letters)))
