"""Fills the arguments of a feature or a formulation from the settings."""

import inspect
import math
import re
import types
import typing
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from gscn_pyomo.errors import InputError
from gscn_pyomo.network.settings import as_truth

Parameters = dict[str, inspect.Parameter]


def parameters_of(function: Callable[..., Any], given: int) -> Parameters:
    """Those after the first so many."""
    further = list(inspect.signature(function, eval_str=True).parameters.values())[given:]
    return {each.name: each for each in further if each.kind not in (each.VAR_KEYWORD, each.VAR_POSITIONAL)}


def arguments_for(parameters: Parameters, settings: Mapping[str, Any], file: str) -> dict[str, Any]:
    for name, parameter in parameters.items():
        if name not in settings and parameter.default is parameter.empty:
            raise InputError(f"{file} needs the setting {name}. Add it to settings, or use --set {name}=VALUE.")
    return {name: _converted(name, settings[name], each) for name, each in parameters.items() if name in settings}


def _converted(name: str, value: Any, parameter: inspect.Parameter) -> Any:
    """By the parameter's annotation, or else by the type of its default."""
    kind = parameter.annotation
    if kind is parameter.empty:
        kind = type(parameter.default) if isinstance(parameter.default, str | bool) else float
    if typing.get_origin(kind) in (typing.Union, types.UnionType):
        if str(value).casefold() == "none":
            return None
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
