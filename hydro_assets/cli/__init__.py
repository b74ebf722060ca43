"""The `hydro` command. Each verb is a module with `add_arguments` and `run`, loaded only when it is used."""

import argparse
import sys
from collections.abc import Sequence
from contextlib import suppress
from importlib import import_module

from hydro_assets import __version__
from hydro_assets.errors import CannotAnalyse, HydroError, UsageError, explain_os_error
from hydro_assets.garbage import collect_seldom
from hydro_assets.platforms import is_closed_pipe, prepare_output

VERBS = {
    "demo": "Build a simulated fleet and run everything on it",
    "init": "Draft a fleet file from data files",
    "check": "Say what a fleet file's data hold, without running",
    "run": "Bring a fleet's results up to date",
    "sql": "Query the warehouse",
    "report": "Write the HTML report",
    "what-if": "Estimate release, level and energy under a change in inflow or precipitation",
    "simulate": "Run the fitted plants, cascades included, on your own inflows",
    "export": "Export the warehouse to DuckDB, Parquet, CSV or Excel, or its energy budgets to a grid model",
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
                help="the warehouse's folder (default: the variable HYDRO_HOME, else ./hydro-home)",
            )
            command.set_defaults(run=module.run)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    argv = list(sys.argv[1:] if argv is None else argv)
    prepare_output()
    collect_seldom()
    args = build_parser(argv[:1]).parse_args(argv)
    from hydro_assets.warehouse.home import Home

    args.home = Home.locate(args.home)
    try:
        code = args.run(args)
        print(end="", flush=True)  # so that a closed pipe shows here, and not at exit
        return code
    except UsageError as error:
        return _fail(str(error), EXIT_USAGE)
    except (HydroError, CannotAnalyse) as error:
        return _fail(str(error), EXIT_FAILED)
    except OSError as error:
        if not is_closed_pipe(error):
            return _fail(explain_os_error(error, args.home.path), EXIT_FAILED)
        # The reader, such as `head`, has enough. Once closed, the stream is not flushed again at exit.
        with suppress(OSError):
            sys.stdout.close()
        return 0
    except KeyboardInterrupt:
        return _fail("Interrupted. What was finished is kept; run again to go on.", EXIT_INTERRUPTED)


def _fail(message: str, code: int) -> int:
    print(f"hydro: {message}", file=sys.stderr)
    return code
