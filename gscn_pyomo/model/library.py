"""Builds a model: the core of the network's kind, every feature that its tables use, and any formulations.

A formulation is a Python file with some of these functions, whose further arguments come from the settings:

prepare(network)            returns the network that the model is to be built from
add_to_sites(view, ledger)  adds to each set of sites
add(view, ledger)           adds to each set of flows

Or it has `build(network)`, which returns a model in the place of ours.
"""

import contextlib
import re
from collections.abc import Iterable, Sequence
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple

import pyomo.environ as pyo
from pyomo.common.gc_manager import PauseGC
from pyomo.core.base.block import BlockData as Block

from gscn_pyomo.bundled import bundled
from gscn_pyomo.errors import InputError, did_you_mean
from gscn_pyomo.model.arguments import Parameters, arguments_for, parameters_of
from gscn_pyomo.model.article import core as article
from gscn_pyomo.model.components import named_views, with_distinct_sites
from gscn_pyomo.model.features import all_features
from gscn_pyomo.model.general import core as general
from gscn_pyomo.model.general import sites as general_sites
from gscn_pyomo.model.scripts import blamed_on, run_as_module
from gscn_pyomo.model.view import View
from gscn_pyomo.network.data import Network
from gscn_pyomo.network.reading.decoding import read_bytes
from gscn_pyomo.network.settings import FORMULATION, KNOWN

HOOKS = {"prepare": 1, "build": 1, "add_to_sites": 2, "add": 2}  # with the number of arguments that we give each
Names = str | Path | Sequence[str | Path] | None


def bundled_formulations() -> dict[str, Path]:
    return {path.stem: path for path in sorted(bundled("formulations").glob("*.py"))}


class Part(NamedTuple):
    """A feature or a formulation."""

    module: ModuleType
    file: str = ""  # of a formulation

    def has(self, hook: str) -> bool:
        """A file with a `build` may have helpers of any name."""
        is_helper = hook != "build" and hasattr(self.module, "build")
        return callable(getattr(self.module, hook, None)) and not is_helper

    def parameters(self) -> Parameters:
        hooks = (parameters_of(getattr(self.module, hook), given) for hook, given in HOOKS.items() if self.has(hook))
        return {name: parameter for each in hooks for name, parameter in each.items()}

    def call(self, hook: str, settings: dict[str, Any], *given: Any) -> Any:
        if not self.has(hook):
            return None
        function = getattr(self.module, hook)
        arguments = arguments_for(parameters_of(function, len(given)), settings, self.file)
        with blamed_on(self.file) if self.file else contextlib.nullcontext():
            return function(*given, **arguments)


@cache
def _feature_settings() -> list[str]:
    return [name for module in all_features() for name in Part(module).parameters()]


class Source(NamedTuple):
    """Of a formulation, so that it can travel to another process or machine."""

    file: str
    code: bytes

    @classmethod
    def find(cls, name: str | Path) -> "Source":
        path, library = Path(name), bundled_formulations()
        if not path.is_file():
            if path.stem not in library or str(path.parent) not in (".", "formulations"):
                hint = did_you_mean(path.stem, library, "`gscn formulations` lists the bundled ones.")
                raise InputError(f"{name}: no such formulation.{hint}")
            path = library[path.stem]
        return cls(str(path), read_bytes(path))

    def load(self) -> Part:
        part = Part(run_as_module("gscn_formulation", self.file, self.code), self.file)
        if not any(map(part.has, HOOKS)):
            raise InputError(f"{self.file}: it must define build(network), or add(view, ledger).")
        return part


class Formulation(NamedTuple):
    """Those that were asked for by name. The network's settings may ask for more."""

    sources: tuple[Source, ...] = ()

    @classmethod
    def find(cls, names: Names) -> "Formulation":
        listed = [names] if isinstance(names, str | Path) else names or ()
        return cls(tuple(dict.fromkeys(map(Source.find, listed))))

    def settings(self) -> list[str]:
        """All that something would read."""
        sources = [*self.sources, *map(Source.find, bundled_formulations().values())]
        own = [name for source in sources for name in source.load().parameters()]
        return [*KNOWN, FORMULATION, *_feature_settings(), *own]

    def check_settings(self, names: Iterable[str]) -> None:
        doubtful = [name for name in names if name not in KNOWN]
        known, hint = self.settings() if doubtful else [], "It may belong to a formulation; see --formulation."
        if unknown := [name for name in doubtful if name not in known]:
            raise InputError([f'no setting is called "{name}".' + did_you_mean(name, known, hint) for name in unknown])

    def _parts(self, network: Network) -> list[Part]:
        """A setting can ask only for a bundled one, as data must never run a file."""
        parts, library = [source.load() for source in self.sources], bundled_formulations()
        unread = {name for name in network._unread_settings() if name not in _feature_settings()}
        named = re.findall(r"[^\s,;+]+", str(network.settings[FORMULATION])) if FORMULATION in unread else []
        for name in (name for name in named if name not in library):
            hint = did_you_mean(name, library, "Give a file with --formulation.")
            raise InputError(f'the setting formulation names "{name}", which is not bundled.{hint}')
        unread -= {FORMULATION, *(name for part in parts for name in part.parameters())}
        given = {Path(source.file).stem for source in self.sources}
        for name, path in library.items():
            if name not in given and (name in named or unread):
                part = Source.find(path).load()
                if name in named or unread & part.parameters().keys():
                    parts.append(part)
        return sorted(parts, key=lambda part: bool(getattr(part.module, "LAST", False)))

    def build(self, network: Network) -> Block:
        parts = self._parts(network) if self.sources or network._unread_settings() else []
        builders = [part for part in parts if part.has("build")]
        if len(builders) > 1:
            raise InputError(f"{builders[0].file} and {builders[1].file} each build a whole model. Give only one.")
        taken = [name for part in parts for name in part.parameters()]
        network = network._read_by([*taken, FORMULATION, *_feature_settings()], taken)
        for part in (part for part in parts if part.has("prepare")):
            network = part.call("prepare", network.settings, network)
        model = _built_by(builders[0], network) if builders else _plain_model(network)
        if adding := [part for part in parts if not part.has("build")]:
            _add(adding, named_views(model, adding[0].file), network.settings)
        return model


def _add(parts: list[Part], views: list[View], settings: dict[str, Any]) -> None:
    with PauseGC():
        for part in parts:
            for view in with_distinct_sites(views) if part.has("add_to_sites") else ():
                part.call("add_to_sites", settings, view, view.site_ledger)
            for view in views if part.has("add") else ():
                part.call("add", settings, view, view.ledger)


def _built_by(part: Part, network: Network) -> Block:
    model = part.call("build", network.settings, network)
    if not isinstance(model, Block):
        raise InputError(f"{part.file}: build must return a Pyomo model, not {type(model).__name__}.")
    if not hasattr(model, "network"):
        model.network = network  # for the report's map and warnings
    if asked := [name for name in _feature_settings() if name in network._settings_for_features()]:
        by_hand = [view for view in named_views(model, f"the setting {asked[0]}") if not view.is_built_by_us]
        _add(list(map(Part, all_features())), by_hand, network._settings_for_features())
    return model


def _plain_model(network: Network) -> pyo.ConcreteModel:
    model = pyo.ConcreteModel(name="gscn")
    add_sites(model, network)
    add_flows(model, network, sites=model)
    model.total_cost = pyo.Objective(expr=model.fixed_cost + model.flow_cost)
    return model


def add_sites(block: Block, network: Network) -> None:
    """Add the sets, the site decisions and their `fixed_cost` to a block."""
    block.network = network._read_by(_feature_settings())  # for reports; solvers read only the components
    view = (general_sites if network.is_general else article).add_sites(block, network)
    for module in all_features():
        Part(module).call("add_to_sites", network._settings_for_features(), view, view.site_ledger)


def add_flows(block: Block, network: Network, sites: Block) -> None:
    """Add flows, their constraints and their `flow_cost`. `sites` is this block or one that holds it."""
    with PauseGC():
        view = (general if network.is_general else article).add_flows(block, network, sites)
        for module in all_features():
            Part(module).call("add", network._settings_for_features(), view, view.ledger)


def build_model(network: Network) -> pyo.ConcreteModel:
    """One set of sites, one set of flows, the objective `total_cost`, and whatever the settings switch on."""
    return Formulation().build(network)


def build_formulation(formulation: Names, network: Network, **parameters: Any) -> Block:
    """Build bundled formulations by name, or those in files. `parameters` override the network's settings."""
    found = Formulation.find(formulation)
    found.check_settings(parameters)
    return found.build(network.replace(settings=parameters) if parameters else network)
