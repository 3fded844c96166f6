"""From parsed flags to a network, a model and options."""

import logging
import sys
import warnings
from argparse import Namespace
from collections.abc import Iterable, Sequence
from contextlib import redirect_stdout
from dataclasses import fields
from pathlib import Path
from typing import Any, NamedTuple

from gscn_pyomo.cli.parser import model_format
from gscn_pyomo.errors import InputError, InputWarning
from gscn_pyomo.files import check_writable
from gscn_pyomo.model.library import Formulation
from gscn_pyomo.model.scripts import model_left_by
from gscn_pyomo.network.data import Network
from gscn_pyomo.network.reading.reader import read_network
from gscn_pyomo.network.settings import setting_name
from gscn_pyomo.runtime.options import PATIENCE, Options

# Pyomo logs to standard output, which is for results. Without its handler, warnings go to standard error.
logging.getLogger("pyomo").handlers.clear()


class Loaded(NamedTuple):
    model: Any
    warnings: list[str]  # of reading a model's file; a network carries its own


def network_of(arguments: Namespace) -> Network:
    if model_format(arguments.path):
        raise InputError(f"{arguments.path.name}: gscn {arguments.command} needs a network's tables, not a model.")
    settings = dict(arguments.set)
    network = read_network(
        arguments.path, arguments.format, settings=settings, encoding=arguments.encoding, decimal=arguments.decimal
    )
    if arguments.command != "convert":
        with redirect_stdout(sys.stderr):
            formulation = Formulation.find(arguments.formulation)
            formulation.check_settings([name for name in map(setting_name, settings) if name in network.settings])
    return network


def load_model(arguments: Namespace) -> Loaded:
    """From a model's own file, or built from a network."""
    format = model_format(arguments.path)
    if format is None:
        return Loaded(model_of(arguments), [])
    if given := [flag for flag in ("set", "formulation", "format", "decimal") if getattr(arguments, flag)]:
        raise InputError(f"{arguments.path.name}: --{given[0]} is for a network's tables, and this is a model.")
    if format == "py":
        with redirect_stdout(sys.stderr):
            return Loaded(model_left_by(arguments.path), [])

    from gscn_pyomo.model.files.matrix_files import read_matrix  # these load HiGHS
    from gscn_pyomo.model.files.matrix_models import model_from

    matrix, assumptions = read_matrix(arguments.path, format, arguments.encoding)
    for assumption in assumptions:
        warnings.warn(assumption, InputWarning, stacklevel=2)
    return Loaded(model_from(matrix), assumptions)


def model_of(arguments: Namespace, network: Network | None = None) -> Any:
    network = network or network_of(arguments)
    with redirect_stdout(sys.stderr):  # a formulation may print
        return Formulation.find(arguments.formulation).build(network)


def options_of(arguments: Namespace) -> dict[str, Any]:
    given = {option.name: getattr(arguments, option.name, None) for option in fields(Options)}
    given["highs"] = given["highs"] and dict(given["highs"])
    Options.named(given)  # refuses a bad value before any file is read
    given = {name: value for name, value in given.items() if value is not None}
    has_an_end = given.keys() & {"time_limit", "iterations", "patience"} or arguments.command in ("compare", "front")
    return given if has_an_end else given | {"patience": PATIENCE}


def check_output(arguments: Namespace, names: Iterable[str]) -> None:
    """Before the solve, not after: the folder takes files, and none of them would replace an input."""
    if arguments.out is None:
        return
    inputs = [Path(each) for name in ("path", "what_ifs", "baseline") if (each := getattr(arguments, name, None))]
    if arguments.out.is_dir() and arguments.path.is_dir() and arguments.out.samefile(arguments.path):
        raise InputError(
            f"{arguments.out}: this is the input folder. Write the results to {arguments.out / 'results'}, say."
        )
    refuse_to_replace(inputs, arguments.out, names)
    check_writable(arguments.out)


def refuse_to_replace(inputs: Sequence[Path], folder: Path, names: Iterable[str]) -> None:
    for target in (folder / name for name in names):
        if target.exists() and any(source.exists() and target.samefile(source) for source in inputs):
            raise InputError(f"{target}: the results would overwrite this input. Write them to another folder.")
