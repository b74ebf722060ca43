"""Timing `hydro` as a user runs it, from this checkout or from a copy of an earlier commit. Needs Linux."""

import os
import shutil
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from tests.conftest import SHARED_DATA
from tests.support import CHECKOUT, HYDRO

RELEASED = "5d09ade"
TVA = SHARED_DATA / "tva"
DAMS = ["norris", "cherokee", "fontana", "watts_bar", "chickamauga", "nickajack"]
_UNUSUAL_VARIABLES = ("NUMBA_CACHE_DIR", "PYTHONDONTWRITEBYTECODE", "HYDRO_FLEET", "HYDRO_WEBHOOK_URL")
_LOOK_EVERY_S = (1.0, 15.0)
"""At first, and after a minute. A look takes nearly a tenth of a second of one core."""


class Cost(NamedTuple):
    wall_s: float
    largest_gb: float
    """The peak of the largest single process."""
    together_gb: float
    """The peak of all the processes together, with the memory that they share counted once."""
    exit_code: int


def hydro(
    *arguments: object,
    home: Path,
    code: Path = CHECKOUT,
    on_line: Callable[[str], object] | None = None,
    check: bool = True,
) -> Cost:
    """Run the command with the package in the folder `code`."""
    environment = {name: value for name, value in os.environ.items() if name not in _UNUSUAL_VARIABLES}
    environment |= {"PYTHONPATH": str(code), "HYDRO_HOME": str(home)}
    started, ended, looks, lines = time.perf_counter(), threading.Event(), [(0.0, 0.0)], []
    with subprocess.Popen(
        [*HYDRO, *map(str, arguments)],
        cwd=code,
        env=environment,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
    ) as process:

        def watch() -> None:
            while not ended.wait(_LOOK_EVERY_S[time.perf_counter() - started > 60]):
                looks.append(_memory_gb(process.pid))

        threading.Thread(target=watch, daemon=True).start()
        for line in process.stdout:
            lines.append(line)
            if on_line:
                on_line(line)
    wall_s = time.perf_counter() - started
    ended.set()
    if check and process.returncode:
        sys.exit(f"hydro {arguments[0]} failed in {code}:\n{''.join(lines[-40:])}")
    return Cost(wall_s, *map(max, zip(*looks, strict=True)), process.returncode)


def _memory_gb(pid: int) -> tuple[float, float]:
    """Of a process and its descendants: the highest peak of any one, and what they hold together now."""
    children: dict[int, list[int]] = {}
    for name in filter(str.isdigit, os.listdir("/proc")):  # noqa: PTH208 (only the names are needed)
        with suppress(OSError):  # it has ended
            parent = Path("/proc", name, "stat").read_text().rpartition(")")[2].split()[1]
            children.setdefault(int(parent), []).append(int(name))
    family = [pid]
    for member in family:
        family += children.get(member, [])
    return (
        max(_field_gb(member, "status", "VmHWM") for member in family),
        sum(_field_gb(member, "smaps_rollup", "Pss") for member in family),
    )


def _field_gb(pid: int, file: str, name: str) -> float:
    with suppress(OSError, IndexError):  # it has ended
        return int(Path(f"/proc/{pid}/{file}").read_text().partition(f"\n{name}:")[2].split()[0]) * 1024 / 1e9
    return 0.0


def released_copy(folder: Path) -> Path:
    subprocess.run(["git", "clone", "--quiet", "--no-checkout", CHECKOUT, folder], check=True)
    subprocess.run(["git", "checkout", "--quiet", RELEASED], cwd=folder, check=True)
    return _as_installed(folder)


def todays_copy(folder: Path) -> Path:
    """This checkout as it stands, without the kernels that it has compiled."""
    for name in ("hydro_assets", "sql", "expectations"):
        shutil.copytree(CHECKOUT / name, folder / name, ignore=shutil.ignore_patterns("__pycache__"))
    return _as_installed(folder)


def _as_installed(folder: Path) -> Path:
    """pip compiles a package's Python as it installs it, but not its kernels."""
    subprocess.run([sys.executable, "-m", "compileall", "-q", folder / "hydro_assets"], check=True)
    return folder


def tva_copies(folder: Path, plants: int) -> Path:
    """A fleet file of six TVA dams, over and over under new ids, with the last ten of their 29 years fitted."""
    folder.mkdir(exist_ok=True)
    for dam in DAMS:
        shutil.copyfile(TVA / f"{dam}.csv", folder / f"{dam}.csv")
    entries = (f'[[facility]]\nid = "p{n:04}"\nrecords = ["{DAMS[n % 6]}.csv"]\n' for n in range(plants))
    path = folder / f"fleet-{plants}.toml"
    path.write_text("[settings]\nfit_start = 2004-01-01\n" + "".join(entries))
    return path


def size_mb(path: Path) -> float:
    """The space that a file or a folder takes on the disk, where a small file fills a whole block."""
    return sum(each.stat().st_blocks for each in (path, *path.rglob("*"))) * 512 / 1e6
