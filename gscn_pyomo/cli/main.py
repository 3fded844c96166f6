"""The entry point: parse, run one command, and turn errors into messages and exit statuses."""

import gc
import importlib
import io
import os
import signal
import sys
import warnings
from argparse import Namespace
from typing import Any

from gscn_pyomo.cli.parser import build_parser, model_format
from gscn_pyomo.errors import InputError, InputWarning, printable


def _show_warning(message: Any, *_: Any, **__: Any) -> None:
    print(f"warning: {printable(message)}", file=sys.stderr)


def run_command(parsed: Namespace) -> int:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("always", InputWarning)
            warnings.showwarning = _show_warning
            return getattr(importlib.import_module(f"gscn_pyomo.cli.{parsed.module}"), parsed.command)(parsed)
    except InputError as error:
        heading = "error: " if len(error.problems) == 1 else f"error: {len(error.problems)} problems\n"
        print(f"{heading}{error}", file=sys.stderr)
        return 2
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except OSError as error:
        print(f"error: {printable(error)}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("Stopped.", file=sys.stderr)
        return 130


def main() -> int:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    parsed = build_parser().parse_args()
    for name in ("SIGTERM", "SIGHUP"):  # as Ctrl-C, so that the best design is saved; nohup's own choice stays
        if (number := getattr(signal, name, None)) and signal.getsignal(number) == signal.SIG_DFL:
            signal.signal(number, signal.default_int_handler)
    runs_users_code = parsed.formulation or ("path" in parsed and model_format(parsed.path) == "py")
    if parsed.command not in ("solve", "validate") or vars(parsed).get("why") or runs_users_code:
        return run_command(parsed)
    gc.disable()  # the one model lives to the end, and each collection would walk all of it
    status = run_command(parsed)
    gc.freeze()  # nor need Python take it apart before exiting
    return status
