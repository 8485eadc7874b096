"""This module turns each sheet of a workbook (.xlsx, .xlsb, .xls or .ods) into lines of text with tabs between cells.

The calamine library reads the values that the workbook has stored. It evaluates no formula, and runs no macro.

It also makes room for every cell between a sheet's first and last, however few are filled, and ends the process if
there is none. So it runs in a child process with a limit on its memory: `python -m ensocast.series.workbooks`.
"""

import csv
import io
import json
import subprocess
import sys
import zipfile
from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

from ensocast.errors import BadInput

MAX_UNPACKED_BYTES = 100_000_000
MAX_CELLS = 5_000_000  # in all sheets, from their first filled cell to their last
_MAX_MEMORY_BYTES = 400_000_000
_MAX_SECONDS = 60

_ZIP = b"PK\x03\x04"
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"


class Sheet(NamedTuple):
    """A sheet has a line for each of its rows, so that an error's line is the row that the user sees."""

    name: str
    is_visible: bool
    lines: list[str]


def is_workbook(raw: bytes) -> bool:
    return raw.startswith((_ZIP, _OLD_EXCEL))


def read_sheets(raw: bytes) -> list[Sheet]:
    """Return the sheets of a workbook, given the content of its file."""
    if raw.startswith(_ZIP):
        _require_small_when_unpacked(raw)
    command = [sys.executable, "-P", "-m", __name__]
    try:
        child = subprocess.run(command, input=raw, capture_output=True, timeout=_MAX_SECONDS, check=True)
    except (subprocess.CalledProcessError, subprocess.TimeoutExpired) as error:
        raise _too_large() from error
    answer = json.loads(child.stdout)
    if isinstance(answer, str):
        raise BadInput(answer)
    return [Sheet(*sheet) for sheet in answer]


def _require_small_when_unpacked(raw: bytes) -> None:
    try:
        with zipfile.ZipFile(io.BytesIO(raw)) as archive:
            size = sum(member.file_size for member in archive.infolist())
    except (zipfile.BadZipFile, ValueError, NotImplementedError) as error:
        raise BadInput("it is a cut-off or damaged workbook. Fetch it again.") from error
    if size > MAX_UNPACKED_BYTES:
        raise BadInput(
            f"it unpacks to {size // 10**6:,} MB, and the limit is {MAX_UNPACKED_BYTES // 10**6} MB. "
            "Save the sheet that is needed as CSV."
        )


def _too_large() -> BadInput:
    return BadInput(
        f"its sheets are damaged, or reach over the limit of {MAX_CELLS:,} cells, empty ones included. "
        "Save the sheet that is needed as CSV."
    )


# The child process


def _convert(raw: bytes) -> list[Sheet]:
    import python_calamine as calamine

    try:
        workbook = calamine.CalamineWorkbook.from_filelike(io.BytesIO(raw))
        sheets = []
        cells = 0
        for about in workbook.sheets_metadata:
            if about.typ != calamine.SheetTypeEnum.WorkSheet:
                continue
            sheet = workbook.get_sheet_by_name(about.name)
            cells += sheet.height * sheet.width
            if cells > MAX_CELLS:
                raise _too_large()
            empty_rows_above = ["\n"] * (sheet.start[0] if sheet.start else 0)
            lines = empty_rows_above + [_line_of(row) for row in sheet.to_python()]
            sheets.append(Sheet(about.name, about.visible == calamine.SheetVisibleEnum.Visible, lines))
    except calamine.CalamineError as error:
        if "limit" in str(error):
            raise _too_large() from error
        raise BadInput(
            f"it cannot be read as a workbook ({error}). If it is an archive, unpack it. Otherwise save it as CSV."
        ) from error
    return sheets


def _line_of(row: Sequence[object]) -> str:
    if len(row) == 1:  # A sheet of one column may hold the lines of a pasted file.
        return f"{_as_text(row[0])}\n"
    line = io.StringIO()
    csv.writer(line, delimiter="\t", lineterminator="\n").writerow(map(_as_text, row))
    return line.getvalue()


def _as_text(value: object) -> str:
    if not isinstance(value, float):
        return " ".join(str(value).split())
    text = repr(value).removesuffix(".0")
    could_be_thousands = text[-4:-3] == "." and "e" not in text
    return f"{text}0" if could_be_thousands else text


def _main() -> None:
    with suppress(ImportError, ValueError, OSError):  # Windows and macOS have no such limit
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_DATA, (_MAX_MEMORY_BYTES, _MAX_MEMORY_BYTES))
    try:
        print(json.dumps(_convert(sys.stdin.buffer.read())))
    except BadInput as error:
        print(json.dumps(str(error)))


if __name__ == "__main__":
    _main()
