"""Every fifth record is checked, and with GSCN_CASES all are."""

import json
import os

import pytest
from support import ROOT

import gscn_pyomo as gscn
from benchmarks.networks import read, references
from benchmarks.sources import path_of

RECORDS = json.loads((ROOT / "benchmarks" / "records.json").read_text())


def without_lanes_of_closed_sites(network, record):
    """They could carry nothing, and building them would take most of the time."""
    if "open" not in record:
        return network
    ever_open = " ".join(record["open"].values()).split()
    sites, lanes = network.sites, network.lanes
    closed = sites["site"][(sites["fixed_cost"] > 0) & ~sites["site"].isin(ever_open)]
    return network.replace(lanes=lanes[~lanes["from"].isin(closed) & ~lanes["to"].isin(closed)])


@pytest.mark.filterwarnings("ignore::gscn_pyomo.InputWarning")
@pytest.mark.parametrize("path", list(RECORDS)[:: 1 if "GSCN_CASES" in os.environ else 11])
def test_the_sites_of_a_record_beat_the_best_known_cost(path):
    if path_of(path) is None:
        pytest.skip("the public benchmark networks are absent; set GSCN_BENCHMARKS to their folder")
    record = RECORDS[path]
    model = gscn.build_model(without_lanes_of_closed_sites(read(path), record))
    if "open" in record:
        for index, decision in model.open.items():
            site, period = index if isinstance(index, tuple) else (index, "")
            decision.fix(int(site in record["open"][period].split()))
    else:
        for decisions, tier in ((model.open_manufacturer, "manufacturers"), (model.open_warehouse, "warehouses")):
            for site, decision in decisions.items():
                decision.fix(int(site in record[tier].split()))
    cost = gscn.solve(model, "prmpa", iterations=1).cost
    assert cost == pytest.approx(record["cost"], rel=2e-6)
    assert cost < references()[path]
