"""Runs a formulation: a Python file whose `build(network, ...)` returns a model."""

import inspect
import math
import re
import types
import typing
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from pyomo.core.base.block import BlockData as Block

from gscn_pyomo.bundled import bundled
from gscn_pyomo.errors import InputError, did_you_mean
from gscn_pyomo.model.formulation import build_model
from gscn_pyomo.model.scripts import blamed_on, run_as_module
from gscn_pyomo.network.data import Network
from gscn_pyomo.network.reading.decoding import read_bytes
from gscn_pyomo.network.settings import FORMULATION, KNOWN, as_truth


def bundled_formulations() -> dict[str, Path]:
    return {path.stem: path for path in sorted(bundled("formulations").glob("*.py"))}


def _named_in(network: Network) -> Path | None:
    is_due = FORMULATION in network.settings and FORMULATION not in network._accounted_for
    return bundled_formulations().get(str(network.settings[FORMULATION])) if is_due else None


class Formulation(NamedTuple):
    """Holds the source, so that it can travel to another process or machine. The default is `build_model`."""

    file: str = ""
    source: bytes = b""

    @classmethod
    def find(cls, name: str | Path | None) -> "Formulation":
        if name is None:
            return cls()
        path, library = Path(name), bundled_formulations()
        if not path.is_file():
            if path.stem not in library or str(path.parent) not in (".", "formulations"):
                hint = did_you_mean(path.stem, library, "`gscn formulations` lists the bundled ones.")
                raise InputError(f"{name}: no such formulation.{hint}")
            path = library[path.stem]
        return cls(str(path), read_bytes(path))

    def unless_named_in(self, network: Network) -> "Formulation":
        """The default gives way to the bundled formulation that the network's settings name."""
        path = _named_in(network)
        return self if self.file or path is None else Formulation(str(path), read_bytes(path))

    def function(self) -> Callable[..., Block]:
        if not self.file:
            return build_model
        module = run_as_module("gscn_formulation", self.file, self.source)
        if not callable(function := getattr(module, "build", None)):
            raise InputError(f"{self.file}: it must define build(network), which returns a Pyomo model.")
        return function

    def parameters(self) -> dict[str, inspect.Parameter]:
        return _parameters(self.function())

    def check_settings(self, names: Sequence[str]) -> None:
        """Refuse settings that nothing would read."""
        known = [*KNOWN, FORMULATION, *self.parameters()]
        hint = "It may belong to a formulation; see --formulation."
        if unknown := [name for name in names if name not in known]:
            raise InputError([f'no setting is called "{name}".' + did_you_mean(name, known, hint) for name in unknown])

    def build(self, network: Network) -> Block:
        if (chosen := self.unless_named_in(network)) != self:
            return chosen.build(network)
        function, arguments = self.function(), {}
        parameters = _parameters(function)
        is_as_named = (named := _named_in(network)) is not None and named.stem == Path(self.file).stem
        network = network._read_by([*parameters, *[FORMULATION] * is_as_named])
        for name, parameter in parameters.items():
            if name in network.settings:
                arguments[name] = _converted(name, network.settings[name], parameter)
            elif parameter.default is parameter.empty:
                raise InputError(
                    f"{self.file} needs the setting {name}. Add it to settings, or use --set {name}=VALUE."
                )
        if not self.file:
            return function(network)
        with blamed_on(self.file):
            model = function(network, **arguments)
        if not isinstance(model, Block):
            raise InputError(f"{self.file}: build must return a Pyomo model, not {type(model).__name__}.")
        if not hasattr(model, "network"):
            model.network = network  # for the report's map and warnings
        return model


def _parameters(function: Callable[..., Block]) -> dict[str, inspect.Parameter]:
    after_network = list(inspect.signature(function, eval_str=True).parameters.values())[1:]
    return {each.name: each for each in after_network if each.kind not in (each.VAR_KEYWORD, each.VAR_POSITIONAL)}


def _converted(name: str, value: Any, parameter: inspect.Parameter) -> Any:
    """By the parameter's annotation, or else by the type of its default."""
    kind = parameter.annotation
    if kind is parameter.empty:
        kind = type(parameter.default) if isinstance(parameter.default, str | bool) else float
    if typing.get_origin(kind) in (typing.Union, types.UnionType):
        kind = typing.get_args(kind)[0]
    try:
        if typing.get_origin(kind) in (Sequence, list, tuple):
            parts = _split(value) if isinstance(value, str) else np.atleast_1d(value).tolist()
            return [_single(part, typing.get_args(kind)[0]) for part in parts]
        return _single(value, kind)
    except ValueError as error:
        raise InputError(f"setting {name}: {error}") from None


def _split(text: str) -> list[str]:
    """Where spaces or semicolons part the numbers, a comma can only be a decimal one."""
    if re.search(r"[^,\s]\s+\S|;", text):
        return re.split(r"[\s;]+", text.strip().replace(",", "."))
    return re.split(r",\s*", text.strip())


def _single(value: Any, kind: Any) -> Any:
    if kind not in (int, float):
        return as_truth(value) if kind is bool else str(value) if kind is str else value
    try:
        number = float(value)
    except (TypeError, ValueError):
        number = math.nan
    if not math.isfinite(number) or (kind is int and number % 1):
        raise ValueError(f'"{value}" is not a {"whole " * (kind is int)}number.')
    return kind(number)


def build_formulation(formulation: str | Path, network: Network, **parameters: Any) -> Block:
    """Build a bundled formulation by name, or one in a file. `parameters` override the network's settings."""
    found = Formulation.find(formulation)
    found.check_settings(list(parameters))
    return found.build(network.replace(settings=parameters) if parameters else network)
