"""Runs a user's Python file, and blames its errors on its own lines."""

import sys
import traceback
import types
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from pyomo.core.base.block import BlockData as Block

from gscn_pyomo.errors import InputError
from gscn_pyomo.network.reading.decoding import read_bytes


@contextmanager
def blamed_on(file: str) -> Iterator[None]:
    try:
        yield
    except (Exception, SystemExit) as error:
        frames = [frame for frame in traceback.extract_tb(error.__traceback__) if frame.filename == file]
        line = frames[-1].lineno if frames else getattr(error, "lineno", None)
        if isinstance(error, InputError):
            raise InputError([f"{file}: {problem}" for problem in error.problems]) from error
        raise InputError(f"{file}, line {line}: {type(error).__name__}: {error}") from error


def run_as_module(name: str, file: str, source: bytes) -> types.ModuleType:
    module = sys.modules[name] = types.ModuleType(name)
    module.__file__ = file
    with blamed_on(file):
        exec(compile(source, file, "exec"), module.__dict__)
    return module


def model_left_by(path: Path) -> Block:
    """The file is run as an import would run it, so its `if __name__ == "__main__"` part is not."""
    source, arguments = read_bytes(path), sys.argv
    sys.path.insert(0, str(path.resolve().parent))  # as Python does, for the script's own modules
    sys.argv = [str(path)]
    try:
        names = vars(run_as_module("gscn_model", str(path), source))
    finally:
        sys.argv = arguments
    models = {id(each): each for each in names.values() if isinstance(each, Block) and each.parent_block() is None}
    concrete = [each for each in models.values() if each.is_constructed()]
    if isinstance(model := names.get("model"), Block) and model.is_constructed():
        return model
    if len(concrete) == 1:
        return concrete[0]
    if models and not concrete:
        raise InputError(
            f"{path.name}: its model is abstract. Leave model.create_instance(DATA) under the name `model`, "
            f"or run: pyomo solve --solver=hybrid {path.name} DATA.dat"
        )
    hint = " A formulation is given with --formulation, beside its tables." if "build" in names else ""
    raise InputError(f"{path.name}: it must leave a Pyomo model under the name `model`.{hint}")
