"""The `hydro` command. Each verb is a module with `add_arguments` and `run`, loaded only when it is used."""

import argparse
import os
import sys
from collections.abc import Sequence
from importlib import import_module

from hydro_assets import __version__
from hydro_assets.errors import CannotAnalyse, HydroError, UsageError, explain_os_error

VERBS = {
    "demo": "Build a simulated fleet and run everything on it",
    "init": "Draft a fleet file from data files",
    "check": "Say what a fleet file's data hold, without running",
    "run": "Bring a fleet's results up to date",
    "sql": "Query the warehouse",
    "report": "Write the HTML report",
    "what-if": "Estimate release, level and energy under a change in inflow or precipitation",
    "export": "Export the warehouse to DuckDB, Parquet, CSV or Excel",
    "ui": "Start Dagster's UI and daemon for the fleet last run",
    "forget": "Delete facilities that have left the fleet file",
    "cluster": "Set up and start workers on several machines",
}
EXIT_FAILED, EXIT_USAGE, EXIT_INTERRUPTED = 1, 2, 130


def build_parser(verbs: Sequence[str] = tuple(VERBS)) -> argparse.ArgumentParser:
    """The parser, with the arguments of `verbs` alone."""
    parser = argparse.ArgumentParser(
        prog="hydro", description="A warehouse and analytics for hydropower fleets."
    )
    parser.add_argument("--version", action="version", version=f"hydro-assets {__version__}")
    commands = parser.add_subparsers(metavar="COMMAND", required=True)
    for verb, summary in VERBS.items():
        command = commands.add_parser(verb, help=summary, description=f"{summary}.", allow_abbrev=False)
        if verb in verbs:
            module = import_module(f"{__name__}.{verb.replace('-', '_')}")
            module.add_arguments(command)
            command.add_argument(
                "--home",
                metavar="DIR",
                help="the warehouse's folder (default: $HYDRO_HOME, else ./hydro-home)",
            )
            command.set_defaults(run=module.run)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    argv = list(sys.argv[1:] if argv is None else argv)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")  # a plant's name must not crash an ASCII terminal
    args = build_parser(argv[:1]).parse_args(argv)
    from hydro_assets.warehouse.home import Home

    args.home = Home.locate(args.home)
    try:
        return args.run(args)
    except UsageError as error:
        return _fail(str(error), EXIT_USAGE)
    except (HydroError, CannotAnalyse) as error:
        return _fail(str(error), EXIT_FAILED)
    except BrokenPipeError:
        os.dup2(
            os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno()
        )  # the reader, such as `head`, has enough
        return 0
    except OSError as error:
        return _fail(explain_os_error(error, args.home.path), EXIT_FAILED)
    except KeyboardInterrupt:
        return _fail("Interrupted. What was finished is kept; run again to go on.", EXIT_INTERRUPTED)


def _fail(message: str, code: int) -> int:
    print(f"hydro: {message}", file=sys.stderr)
    return code
