"""Random small general networks against brute force. GSCN_CASES sets how many."""

import json
import os

import pytest
from general import UNBOUNDED, as_network, brute_force, random_tables, solved
from support import GENERAL_EXAMPLE, awkward_network, scip_optimum

import gscn_pyomo as gscn
from benchmarks import networks

CASES = int(os.environ.get("GSCN_CASES", 8))

pytestmark = pytest.mark.filterwarnings("ignore::gscn_pyomo.InputWarning")


@pytest.mark.parametrize("seed", range(CASES))
def test_every_method_agrees_with_brute_force(seed):
    tables, settings = random_tables(seed)
    try:
        network = as_network(tables, settings)
    except gscn.InputError as error:
        is_refused = any(cause in str(error) for cause in ("no limit", "neither names more", "no site has a storage"))
        assert is_refused or "without end" in str(error)
        assert is_refused or brute_force(tables, settings) in (UNBOUNDED, None)
        return
    best = brute_force(tables, settings)
    for method, prover in (("exact", "auto"), ("hybrid", "highs"), ("hybrid", "tree"), ("prmpa", "auto")):
        result = solved(network, method, time_limit=20, prover=prover)
        if best is None:
            assert (result.status, bool(result.reasons)) == ("infeasible", True)
            continue
        slack = 1e-5 * (1 + abs(best))
        assert best - slack <= result.cost <= best + slack + 0.01 * abs(best) * (method == "prmpa")
        assert result.lower_bound is None or result.lower_bound <= best + slack
        assert "other" not in result.costs
        assert not [note for note in result.notes if "dropped" in note or "seemed infeasible" in note]
    if best is not None and result.to_dict()["delivered"] > 0:
        served = result.tables()["cost_to_serve"]
        assert served["cost"].sum() == pytest.approx(result.cost, abs=slack)
        assert served["pollution"].sum() == pytest.approx(result.pollution["total"], abs=slack)


@pytest.mark.parametrize("seed", range(CASES))
def test_the_articles_tables_upgrade_to_the_same_optimum(seed, tmp_path):
    network = awkward_network(seed)
    if network.transport_lanes.empty and network.delivery_lanes.empty and network.supply_lanes.empty:
        pytest.skip("general tables need a lane")
    gscn.write_network(network.to_general(), tmp_path / "general")
    result, best = solved(gscn.read_network(tmp_path / "general")), scip_optimum(network)
    assert result.cost == (None if best is None else pytest.approx(best, rel=1e-6, abs=1e-6))


@pytest.mark.parametrize("method", ["exact", "hybrid"])
def test_the_tiny_benchmark_is_proved(method):
    result = gscn.solve(gscn.build_model(networks.read("general/tiny")), method)
    assert (result.status, result.cost) == ("optimal", pytest.approx(networks.references()["general/tiny"], abs=0.01))


def test_a_general_network_without_a_design_still_shows_and_saves_its_result(tmp_path):
    network = gscn.read_network(GENERAL_EXAMPLE, settings={"pollution_limit": 1})
    result = gscn.solve(gscn.build_model(network), "exact")
    assert str(result).startswith("Infeasible")
    assert "Infeasible" in result._repr_html_()
    result.save(tmp_path)
    assert json.loads((tmp_path / "solution.json").read_text())["open"] == []


def test_the_articles_algorithms_refuse_a_general_network_by_name():
    network = gscn.read_network(GENERAL_EXAMPLE)
    with pytest.raises(gscn.ModelError, match="prmpa-classic holds only quantities that pass through stages"):
        gscn.solve(gscn.build_model(network), "prmpa-classic")
    with pytest.raises(gscn.ModelError, match="compare runs the article's algorithms"):
        gscn.compare(network)
