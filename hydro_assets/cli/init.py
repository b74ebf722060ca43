"""`hydro init`: draft a fleet file from data files."""

import argparse
import glob
import re
import sys
import textwrap
from pathlib import Path
from typing import TYPE_CHECKING

from hydro_assets.atomic import write_text
from hydro_assets.cli.display import plain
from hydro_assets.errors import UsageError
from hydro_assets.fleet.files import TableFile

if TYPE_CHECKING:
    from hydro_assets.sources.files.drafting.questions import Answer, Question

_WIDTH = 100
_TABLE_SUFFIXES = {
    *(".csv", ".tsv", ".txt", ".dat", ".rdb", ".dly", ".gz", ".bz2", ".xz", ".zip"),
    *(".xlsx", ".xlsm", ".xlsb", ".xls", ".ods", ".parquet", ".json", ".jsonl", ".ndjson", ".prn"),
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("files", metavar="FILE", nargs="+", help="data files, globs or folders")
    parser.add_argument(
        "-o", "--out", metavar="FLEET", default="fleet.toml", help="default: fleet.toml; - prints the draft"
    )
    parser.add_argument("--force", action="store_true", help="replace the fleet file if it exists")
    parser.add_argument("--no-questions", action="store_true", help="leave marks, even in a terminal")


def run(args: argparse.Namespace) -> int:
    from hydro_assets.fleet.load import open_marks
    from hydro_assets.sources.files.drafting import draft_fleet

    paths = list(dict.fromkeys(path.resolve() for name in args.files for path in _files(name)))
    if args.out == "-":
        print(draft_fleet(paths, Path.cwd()), end="")
        return 0
    out = Path(args.out)
    if out.is_dir() or out.resolve() in paths:
        raise UsageError(f"{out} is a folder or a data file. Give --out a name such as fleet.toml.")
    if out.exists() and not args.force:
        raise UsageError(f"{out} exists already. Choose another name with --out, or replace it with --force.")
    out.parent.mkdir(parents=True, exist_ok=True)  # the draft is tried with its paths from there
    in_a_terminal = sys.stdin and sys.stdin.isatty() and sys.stdout.isatty() and not args.no_questions
    draft = draft_fleet(paths, out.parent.resolve(), _ask if in_a_terminal else None)
    write_text(out, draft)
    facilities = draft.splitlines().count("[[facility]]")
    print(f"Wrote {out}: {facilities} {'facility' if facilities == 1 else 'facilities'}.")
    if marks := open_marks(out):
        print(f"The files leave {len(marks)} point(s) open. Settle each line marked TODO.")
    # Double quotes are the only kind that the shells of Windows and of other systems all understand.
    plain_name = re.fullmatch(r"[\w./:-]+", out.as_posix())
    print(f"Next: hydro check {out.as_posix()}" if plain_name else f'Next: hydro check "{out.as_posix()}"')
    return 0


def _ask(question: "Question") -> "Answer | None":
    """None if the user passes, which leaves a mark in the draft."""
    print(f"\n{textwrap.fill(plain(f'{question.about}: {question.text}'.lstrip(': ')), _WIDTH)}")
    for number, option in enumerate([] if question.typed else question.options, 1):
        print(plain(f"  {number}. {', '.join(f'{line.line} {line.meaning}'.strip() for line in option)}"))
    while True:
        try:
            reply = input(f"{question.prompt or 'Number'} (or Enter to leave it open): ").strip()
            return question.answer(reply) if reply else None
        except EOFError:
            return None
        except ValueError as error:
            print(plain(f"That will not do: {error}"))


def _files(name: str) -> list[Path]:
    """Globs are expanded here too, since the shells of Windows do not."""
    if Path(name).is_dir():
        within = TableFile(path=f"{glob.escape(name)}/**/*").files(Path())
        found = [path for path in within if path.suffix.lower() in _TABLE_SUFFIXES]
    else:
        found = TableFile(path=name).files(Path())
    if not found:
        raise UsageError(f"There is no data file at '{name}'. Check the path.")
    return found
