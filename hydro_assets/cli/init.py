"""`hydro init`: draft a fleet file from data files."""

import argparse
import glob
import shlex
from pathlib import Path

from hydro_assets.atomic import write_text
from hydro_assets.errors import UsageError
from hydro_assets.fleet.files import TableFile

_TABLE_SUFFIXES = {
    *(".csv", ".tsv", ".txt", ".dat", ".rdb", ".dly", ".gz", ".bz2", ".xz", ".zip"),
    *(".xlsx", ".xlsm", ".xlsb", ".xls", ".ods", ".parquet"),
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("files", metavar="FILE", nargs="+", help="data files, globs or folders")
    parser.add_argument(
        "-o", "--out", metavar="FLEET", default="fleet.toml", help="default: fleet.toml; - prints the draft"
    )
    parser.add_argument("--force", action="store_true", help="replace the fleet file if it exists")


def run(args: argparse.Namespace) -> int:
    from hydro_assets.sources.files.draft import TODO, draft_fleet

    paths = list(dict.fromkeys(path.resolve() for name in args.files for path in _files(name)))
    if args.out == "-":
        print(draft_fleet(paths, Path.cwd()), end="")
        return 0
    out = Path(args.out)
    if out.is_dir() or out.resolve() in paths:
        raise UsageError(f"{out} is a folder or a data file. Give --out a name such as fleet.toml.")
    if out.exists() and not args.force:
        raise UsageError(f"{out} exists already. Choose another name with --out, or replace it with --force.")
    draft = draft_fleet(paths, out.parent.resolve())
    write_text(out, draft)
    lines = draft.splitlines()
    facilities, open_points = lines.count("[[facility]]"), sum(line.startswith(TODO) for line in lines)
    print(f"Wrote {out}: {facilities} {'facility' if facilities == 1 else 'facilities'}.")
    if open_points:
        print(f"The files leave {open_points} point(s) open. Settle each line marked TODO.")
    print(f"Next: hydro check {shlex.quote(str(out))}")
    return 0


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
