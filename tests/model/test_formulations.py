"""Costs are worked out from the description of `two_towns`."""

import pytest
from support import METHODS, ROOT, saved, two_towns

import gscn_pyomo as gscn

CASES = [
    ("article", {"pollution_limit": 5}, 550),
    ("carbon_tax", {"carbon_price": 0.5}, 460 + 90),
    ("carbon_tax", {"carbon_price": 3}, 460 + 60 + 20 * 3 + 3 * 120),
    ("cap_and_trade", {"allowance": 150, "buy_price": 2, "sell_price": 0.5}, 460 + 2 * 30),
    ("cap_and_trade", {"allowance": 150, "buy_price": 9, "sell_price": 2}, 460 + 60 + 20 * 3 - 2 * 30),
    ("emissions_cap", {"emissions_cap": 135, "pollution_limit": 1}, 460 + 60 + 15 * 3),
    ("site_limit", {"max_manufacturers": 1, "max_warehouses": 1}, 460),
    ("site_options", {"sizes": "0.4 0.7 1", "size_costs": "0.5 0.8 1"}, 100 + 240 + 30 + 0.8 * 50 + 0.5 * 45),
    ("service_level", {"service_level": 0.6}, 150 + 18 * 9),
    ("service_level", {"service_level": 0.6, "customer_level": 0.5}, 150 + 13 * 9 + 5 * 13),
    ("unmet_demand", {"unmet_penalty": 12}, 12 * 30),
    ("unmet_demand", {"unmet_penalty": 30}, 460),
    ("demand_cases", {"case_scales": "0.5 1", "case_weights": "3 1"}, 100 + 95 + 2.5 * (240 + 30)),
    ("demand_cases", {"case_scales": "1, 1", "case_limits": "6, 5"}, 460 + 60 + 0.5 * 30),
]


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("name", "settings", "cost"), CASES)
def test_a_formulation_reaches_the_cost_worked_out_by_hand(name, settings, cost, method):
    result = gscn.solve(gscn.build_formulation(name, two_towns(), **settings), method)
    assert result.cost == pytest.approx(cost)
    assert result.lower_bound <= cost + 1e-6


@pytest.mark.parametrize("method", METHODS)
def test_single_sourcing_forbids_the_split_that_would_be_cheapest(method):
    network = two_towns()
    network = network.replace(warehouses=network.warehouses.assign(capacity=[15, 25]))
    assert gscn.solve(gscn.build_model(network), method).cost == 195 + 240 + 15 + 20 + 10
    assert gscn.solve(gscn.build_formulation("single_sourcing", network), method).cost == 195 + 240 + 80 + 50


@pytest.mark.parametrize("method", METHODS)
def test_a_site_limit_forbids_the_second_warehouse(method):
    network = two_towns()
    network = network.replace(warehouses=network.warehouses.assign(fixed_cost=[50, 35]))
    assert gscn.solve(gscn.build_model(network), method).cost == 455
    assert gscn.solve(gscn.build_formulation("site_limit", network, max_warehouses=1), method).cost == 460


@pytest.mark.parametrize(("name", "settings", "cost"), CASES[1::2])
def test_a_formulation_runs_from_the_command_line_and_its_solution_verifies(cli, tmp_path, name, settings, cost):
    flags = [
        "--formulation",
        ROOT / "formulations" / f"{name}.py",
        *(f"--set={key}={value}" for key, value in settings.items()),
    ]
    network = saved(two_towns(), tmp_path / "network")
    assert cli("solve", network, *flags, "--json", "--out", tmp_path).json["cost"] == pytest.approx(cost)
    assert cli("verify", network, tmp_path / "solution.json", *flags).status == 0


def test_parameters_come_from_the_settings_table(cli, tmp_path):
    network = saved(two_towns(carbon_price=0.5), tmp_path / "network")
    assert cli("solve", network, "--formulation", "carbon_tax", "--json").json["cost"] == 550
    assert cli("solve", network, "--json").json["cost"] == 550


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("def build(network):\n    return 1 / 0\n", "line 2: ZeroDivisionError"),
        ("def build(network:\n", "line 1: SyntaxError"),
        ("x = 1\n", "must define build"),
        ("def build(network):\n    pass\n", "must return a Pyomo model"),
        ("def build(network, rate):\n    pass\n", "--set rate=VALUE"),
    ],
)
def test_a_broken_formulation_is_bad_input(cli, tmp_path, source, message):
    (tmp_path / "mine.py").write_text(source)
    assert cli("solve", saved(two_towns(), tmp_path / "network"), "--formulation", tmp_path / "mine.py").status == 2
    assert "mine.py" in cli.err
    assert message in cli.err


@pytest.mark.parametrize("typed", ["0.5 100", "0,5 100", "0,5; 100", "0.5,100", "0.5, 100", [0.5, 100]])
def test_a_list_of_numbers_as_people_type_it(tmp_path, typed):
    network = gscn.read_network(saved(two_towns(case_scales="1 100", case_weights=typed), tmp_path))
    model = gscn.build_formulation("demand_cases", network)
    assert [(case.weight.value, case.demand["B"].value) for case in model.case.values()] == [(0.5, 10), (100, 1000)]
