"""The commands that solve nothing."""

import ast
import inspect
import shutil
import sys
from argparse import Namespace

from gscn_pyomo.bundled import bundled
from gscn_pyomo.cli.inputs import load_model, model_of, network_of
from gscn_pyomo.cli.parser import model_format
from gscn_pyomo.compiler.explanation import explain as explain_model
from gscn_pyomo.errors import printable
from gscn_pyomo.files import refuse_to_overwrite, staged
from gscn_pyomo.model.files.export import export_model
from gscn_pyomo.model.library import Source, bundled_formulations
from gscn_pyomo.network.data import Network
from gscn_pyomo.network.made_up.generator import generate_network
from gscn_pyomo.network.reading.reader import read_network
from gscn_pyomo.network.writing import write_network


def _write(network: Network, arguments: Namespace, what: str) -> int:
    write_network(network, arguments.target)
    print(printable(f"Wrote {what} to {arguments.target}: {network.size()}."))
    return 0


def validate(arguments: Namespace) -> int:
    if model_format(arguments.path):
        explain_model(load_model(arguments).model)
        print("The model is valid.")
        return 0
    network = network_of(arguments)
    model = model_of(arguments, network)
    if arguments.formulation:
        explain_model(model)

    from gscn_pyomo.solvers.diagnosis.shortages import check_shortages  # it loads HiGHS

    reasons = check_shortages(model)
    if reasons:
        print(f"The data can be read, but no design can meet it: {network.size()}.")
        print("\n".join(f"  {printable(reason)}" for reason in reasons), file=sys.stderr)
        return 3
    print(f"The data is valid: {network.size()}.")
    if reasons is None:
        print("Time ran out before it was known whether the capacities can meet the demand.", file=sys.stderr)
    return 0


def explain(arguments: Namespace) -> int:
    print(explain_model(load_model(arguments).model))
    return 0


def init(arguments: Namespace) -> int:
    example = "heat-pumps" if arguments.general else "bicycles"
    return _write(read_network(bundled(f"examples/{example}")), arguments, "a template with made-up data")


def generate(arguments: Namespace) -> int:
    sizes = {name: getattr(arguments, name) for name in inspect.signature(generate_network).parameters}
    return _write(generate_network(**sizes), arguments, "a made-up network")


def convert(arguments: Namespace) -> int:
    network = network_of(arguments)
    return _write(network.to_general() if arguments.general else network, arguments, "the network")


def export(arguments: Namespace) -> int:
    model = load_model(arguments).model
    explain_model(model)  # refuses by name what the formats cannot hold
    export_model(model, arguments.target)
    print(printable(f"Wrote {arguments.target}."))
    return 0


def formulations(arguments: Namespace) -> int:
    library = bundled_formulations()
    if arguments.copy:
        refuse_to_overwrite(arguments.copy / path.name for path in library.values())
        with staged(arguments.copy) as scratch:
            for path in library.values():
                shutil.copyfile(path, scratch / path.name)
    for name, path in library.items():
        print(f"{name:<17}{str(ast.get_docstring(ast.parse(path.read_bytes()))).splitlines()[0]}")
        for parameter in Source.find(path).load().parameters().values():
            print(f"{'':<19}{parameter.name} (default: {parameter.default})")
    return 0
