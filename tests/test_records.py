import json

import pytest
from support import ROOT

import gscn_pyomo as gscn
from benchmarks.networks import read, references
from benchmarks.sources import path_of

RECORDS = json.loads((ROOT / "benchmarks" / "records.json").read_text())


@pytest.mark.parametrize("path", RECORDS)
def test_the_sites_of_a_record_beat_the_best_known_cost(path):
    if path_of(path) is None:
        pytest.skip("the public benchmark networks are absent; set GSCN_BENCHMARKS to their folder")
    record, model = RECORDS[path], gscn.build_model(read(path))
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
