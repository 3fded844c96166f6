import json

import pytest
from support import BENCHMARKS, ROOT, needs_benchmarks, reference

import gscn_pyomo as gscn

RECORDS = json.loads((ROOT / "benchmarks" / "records.json").read_text())


@needs_benchmarks
@pytest.mark.parametrize("path", RECORDS)
def test_the_sites_of_a_record_beat_the_best_known_cost(path):
    (family, name), record = path.split("/"), RECORDS[path]
    model = gscn.build_model(
        gscn.read_network(BENCHMARKS / (path if family in ("green", "general") else f"{path}.txt"))
    )
    if family == "general":
        for index, decision in model.open.items():
            site, period = index if isinstance(index, tuple) else (index, "")
            decision.fix(int(site in record["open"][period].split()))
    else:
        for decisions, tier in ((model.open_manufacturer, "manufacturers"), (model.open_warehouse, "warehouses")):
            for site, decision in decisions.items():
                decision.fix(int(site in record[tier].split()))
    cost = gscn.solve(model, "prmpa", iterations=1).cost
    assert cost == pytest.approx(record["cost"], rel=2e-6)
    assert cost < reference(family)[name]
