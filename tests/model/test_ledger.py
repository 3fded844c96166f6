"""Terms that are entered through the view, and formulations that combine. Costs follow from `two_towns`."""

import pickle

import pyomo.environ as pyo
import pytest
from general import network
from support import saved, two_towns

import gscn_pyomo as gscn

BOTH_KINDS = pytest.mark.parametrize("shaped", [lambda tables: tables, gscn.Network.to_general])

pytestmark = pytest.mark.filterwarnings("ignore::gscn_pyomo.InputWarning")


def cost_to_serve(result):
    return result.tables()["cost_to_serve"].set_index("customer")["cost"].to_dict()


@BOTH_KINDS
@pytest.mark.parametrize("copied", [lambda model: model.clone(), lambda model: pickle.loads(pickle.dumps(model))])
def test_a_users_term_reaches_the_objective_the_split_and_the_cost_to_serve(shaped, copied):
    model = gscn.build_model(shaped(two_towns()))
    view = gscn.view_of(model)
    for flow in view.flows:
        if flow.destination == "B":
            view.ledger.cost("toll", 2 * flow.quantity, at=flow)
    result = gscn.solve(copied(model), "exact")
    assert (result.cost, result.costs["toll"]) == pytest.approx((480, 20))
    assert cost_to_serve(result) == pytest.approx({"A": 20 * 14, "B": 10 * 20})


@BOTH_KINDS
def test_a_term_that_is_added_straight_to_the_objective_is_traced_too(shaped):
    model = gscn.build_model(shaped(two_towns()))
    model.total_cost.expr += sum(2 * flow.quantity for flow in gscn.view_of(model).flows if flow.destination == "B")
    result = gscn.solve(model, "exact")
    assert result.costs["other"] == pytest.approx(20)
    assert cost_to_serve(result) == pytest.approx({"A": 20 * 14, "B": 10 * 20})


@BOTH_KINDS
def test_a_users_pollution_is_limited_priced_and_reported(shaped):
    model = gscn.build_model(shaped(two_towns(pollution_limit=6, carbon_price=0.1)))
    view = gscn.view_of(model)
    for site in view.sites_of("warehouse"):
        view.ledger.pollution("heating", 30 * site.open, at=site)
    result = gscn.solve(model, "exact")
    assert (result.cost, result.costs["carbon"], result.pollution["total"]) == pytest.approx((550 + 18, 18, 180))


@BOTH_KINDS
@pytest.mark.parametrize(
    ("names", "settings", "cost"),
    [
        ([], {"carbon_price": 0.5}, 550),
        ([], {"emissions_cap": 135}, 565),
        ([], {"unmet_penalty": 12}, 360),
        ([], {"formulation": "single_sourcing, carbon_tax"}, 460 + 180),
        (["carbon_tax", "demand_cases"], {"carbon_price": 0.5, "case_scales": "1 1"}, 550),
        (["single_sourcing", "service_level"], {"service_level": 0.6}, 150 + 18 * 9),
        (["site_limit", "cap_and_trade"], {"max_manufacturers": 1, "allowance": 150, "buy_price": 9}, 460 + 270),
    ],
)
def test_formulations_combine_and_settings_switch_them_on(shaped, names, settings, cost):
    result = gscn.solve(gscn.build_formulation(names, shaped(two_towns(**settings))), "exact")
    assert (result.cost, "other" in result.costs) == (pytest.approx(cost), False)
    assert sum(cost_to_serve(result).values()) == pytest.approx(cost)


def test_a_model_that_is_written_by_hand_pays_the_carbon_price_too():
    assert gscn.solve(gscn.build_formulation("article", two_towns(carbon_price=0.5)), "exact").cost == pytest.approx(
        550
    )


def test_a_setting_that_a_users_build_reads_is_not_counted_twice(cli, tmp_path):
    (tmp_path / "mine.py").write_text(
        "import gscn_pyomo as gscn\n"
        "def build(network, carbon_price=1.0):\n"
        "    model = gscn.build_model(network)\n"
        "    model.total_cost.expr += carbon_price * model.total_pollution\n"
        "    return model\n"
    )
    path = saved(two_towns(carbon_price=0.5), tmp_path / "network")
    assert cli("solve", path, "--formulation", tmp_path / "mine.py", "--json").json["cost"] == pytest.approx(550)


def test_a_setting_never_runs_a_file(tmp_path):
    (tmp_path / "mine.py").write_text("raise SystemExit")
    with pytest.raises(gscn.InputError, match="not bundled"):
        gscn.build_model(two_towns(formulation=str(tmp_path / "mine.py")))


def test_two_whole_models_do_not_combine():
    with pytest.raises(gscn.InputError, match="each build a whole model"):
        gscn.build_formulation(["article", "demand_cases"], two_towns())


def test_pollution_needs_its_period_and_a_case_its_own_view():
    model = gscn.build_model(
        network(sites="site|A|B", demand="site,quantity|B,1", lanes="from,to|A,B", periods="period|1|2")
    )
    with pytest.raises(gscn.ModelError, match="needs `at`"):
        gscn.view_of(model).ledger.pollution("heating", 1)
    cases = gscn.build_formulation("demand_cases", two_towns())
    with pytest.raises(gscn.ModelError, match="several sets of flows"):
        gscn.view_of(cases)
    assert [pyo.value(order.demand) for order in gscn.view_of(cases.case["1"]).orders] == [16, 8]
