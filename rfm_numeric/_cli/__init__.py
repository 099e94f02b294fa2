"""The command `rfm`.

Each command is a module here with `add_arguments(parser)` and `run(options)`, which returns the exit status
or None. Its docstring is its help. It imports SymPy and SciPy only once it runs, to keep `rfm --help` quick.
"""

import argparse
import io
import os
import sys
import warnings
from collections.abc import Sequence
from importlib import import_module
from typing import Any, NoReturn

from rfm_algebra import RFMError

from .wording import reworded

_COMMANDS = ("report", "vacuum", "catalogue", "scan", "census")
_REFUSED, _MISUSED = 1, 2
# What a shell reports for a program that SIGINT or SIGPIPE ended.
_INTERRUPTED, _BROKEN_PIPE = 130, 141


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        _say("error", f"{message}; see {self.prog} --help")
        self.exit(_MISUSED)


class _Version(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *_: Any, **__: Any) -> None:
        from importlib import metadata  # slow to load

        try:
            print(f"rfm-casimir {metadata.version('rfm-casimir')}")
        except metadata.PackageNotFoundError:
            print("rfm-casimir (not installed; run from a checkout)")
        parser.exit()


def _parser(arguments: Sequence[str]) -> argparse.ArgumentParser:
    parser = _Parser(
        prog="rfm", description="Geometry, Casimir energies and vacua of flat manifolds.", allow_abbrev=False
    )
    parser.add_argument("--version", action=_Version, nargs=0, help="show the version and exit")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name in [word for word in arguments[:1] if word in _COMMANDS] or _COMMANDS:
        module = import_module(f".{name}", __name__)
        summary = (module.__doc__ or "").partition("\n")[0]
        command = commands.add_parser(name, help=summary, description=module.__doc__, allow_abbrev=False)
        command.set_defaults(_run=module.run)
        module.add_arguments(command)
    return parser


def _say(kind: str, message: object) -> None:
    start = "\r" if sys.stderr.isatty() else ""  # over any progress bar
    print(f"{start}rfm: {kind}: {' '.join(str(message).split())}", file=sys.stderr)


def _run(arguments: Sequence[str]) -> int:
    try:
        options = _parser(arguments).parse_args(arguments)
    except SystemExit as stop:
        return int(stop.code or 0)
    said: set[str] = set()

    def show(message: object, *_: Any, **__: Any) -> None:
        if (text := reworded(str(message), vars(options))) not in said:
            said.add(text)
            _say("warning", text)

    with warnings.catch_warnings():
        warnings.simplefilter("always", UserWarning)
        warnings.showwarning = show
        try:
            return vars(options)["_run"](options) or 0
        except RFMError as error:
            raise RFMError(reworded(str(error), vars(options))) from None


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command line and return its exit status. Every refusal is one line on standard error."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        status = _run(sys.argv[1:] if argv is None else list(argv))
        sys.stdout.flush()
    except BrokenPipeError:
        # Python flushes standard output once more as it exits.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        _say("error", "the output was closed before its end")
        return _BROKEN_PIPE
    except KeyboardInterrupt:
        _say("error", "interrupted")
        return _INTERRUPTED
    except OSError as error:
        _say("error", f"{error.filename}: {error.strerror}" if error.filename else error)
        return _REFUSED
    except MemoryError:
        _say("error", "out of memory")
        return _REFUSED
    except (RFMError, ModuleNotFoundError) as error:
        _say("error", error)
        return _REFUSED
    return status
