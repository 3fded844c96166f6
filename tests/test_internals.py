"""Each private part of Pyomo and Numba that we use, held to what it must do. These fail first on an upgrade."""

import pickle
import re

import numba
import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.contrib.solver.common.results import Results
from support import ROOT, two_towns

import gscn_pyomo as gscn
from gscn_pyomo import pyomo_internals
from gscn_pyomo.kernels import numba_internals
from gscn_pyomo.model import building


def test_variables_share_a_key_only_if_they_share_their_bounds():
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(6), domain=pyo.NonNegativeReals)
    model.x[2].setub(3)
    model.x[3].setlb(1)
    model.x[4].fix(2)
    model.x[5].domain = pyo.Binary
    keys = pyomo_internals.bounds_keys(model.x.values())
    assert keys[0] == keys[1]
    assert len(set(keys)) == 5


def test_stored_values_are_the_public_ones_and_a_missing_one_is_no_number():
    model = pyo.ConcreteModel()
    model.rate = pyo.Param(range(3), initialize={0: 2, 1: 0.5}, mutable=True)
    model.rate[1] = 7.5
    *given, missing = pyomo_internals.stored_values(model.rate[number] for number in range(3))
    assert given == [2, 7.5]
    assert not isinstance(missing, int | float)


def test_what_is_read_of_variables_and_terms_is_the_public_state():
    model = pyo.ConcreteModel()
    model.x, model.y = pyo.Var(range(2), initialize={0: 1.5}), pyo.Var()
    model.rate = pyo.Param(initialize=4, mutable=True)
    model.y.fix(3)
    variables = [*model.x.values(), model.y]
    assert pyomo_internals.stored_values(variables) == [1.5, None, 3]
    assert pyomo_internals.are_fixed(variables) == [False, False, True]
    terms = [2 * model.x[1], model.x[0] * model.rate]
    found = zip(*pyomo_internals.factors_and_variables(terms), strict=True)
    assert [list(map(id, pair)) for pair in found] == [list(map(id, term.args)) for term in terms]


def state_of(component):
    """Every slot, so that one that Pyomo adds and we leave empty fails here."""
    slots = [name for kind in type(component).__mro__ for name in getattr(kind, "__slots__", ())]
    return {name: getattr(component, name) for name in slots if name not in ("__weakref__", "_component")}


def test_a_filled_set_is_like_an_initialised_one():
    lanes, model = [("b", "c"), ("a", "c")], pyo.ConcreteModel()
    model.filled, model.usual = building.set_of(iter(lanes), 2), pyo.Set(initialize=lanes, dimen=2)
    assert state_of(model.filled) == state_of(model.usual)
    model.filled.add(("a", "b"))
    assert (model.filled.at(2), model.filled.ord(("a", "b"))) == (("a", "c"), 3)


@pytest.mark.parametrize("sets", [1, 2])
def test_a_filled_variable_is_like_a_dense_one(sets):
    model = pyo.ConcreteModel()
    model.lanes = pyo.Set(initialize=[("b", "c"), ("a", "c")])
    model.filled = building.variable_over(*[model.lanes] * sets, domain=pyo.NonNegativeIntegers)
    model.usual = pyo.Var(*[model.lanes] * sets, domain=pyo.NonNegativeIntegers)
    for copy in (model, model.clone(), pickle.loads(pickle.dumps(model))):
        assert list(map(state_of, copy.filled.values())) == list(map(state_of, copy.usual.values()))
        assert all(each.parent_component() is copy.filled for each in copy.filled.values())
    model.lanes.add(("d", "e"))
    assert model.filled[("d", "e") * sets].bounds == (0, None)


def test_members_are_the_public_ones():
    model = pyo.ConcreteModel()
    model.dense, model.sparse, model.scalar = pyo.Var([3, 1, 2]), pyo.Var(pyo.Any, dense=False), pyo.Var()
    model.sparse["made"].value = 1
    model.reference = pyo.Reference(model.dense[:])
    for component in (model.dense, model.sparse, model.scalar, model.reference):
        found = [(index, id(member)) for index, member in pyomo_internals.members(component).items()]
        assert found == [(index, id(member)) for index, member in component.items()]


def test_a_filled_parameter_is_like_an_initialised_one():
    model = pyo.ConcreteModel()
    model.lanes = pyo.Set(initialize=[("a", "b"), ("a", "c")])
    model.rate = pyo.Param(model.lanes, mutable=True, within=pyo.Reals)
    pyomo_internals.fill_parameter(model.rate, [2.0, 0.5])
    model.usual = pyo.Param(model.lanes, mutable=True, initialize=model.rate.extract_values())
    assert list(map(state_of, model.rate.values())) == list(map(state_of, model.usual.values()))
    copy = model.clone()
    copy.rate["a", "b"] = 7
    assert [(each.name, each.value) for each in model.rate.values()] == [("rate[a,b]", 2), ("rate[a,c]", 0.5)]
    assert copy.rate.extract_values() == {("a", "b"): 7, ("a", "c"): 0.5}


def test_loading_values_leaves_just_those_variables_fresh():
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(3), initialize=1)
    pyomo_internals.load_values([(model.x[0], 5), (model.x[2], None)])
    assert [(each.value, each.stale) for each in model.x.values()] == [(5, False), (1, True), (None, True)]


def test_a_member_that_is_indexed_by_name_has_just_that_name():
    model = pyo.ConcreteModel()
    model.x, model.row = pyomo_internals.VariablesByName(["x(1,a)"]), pyomo_internals.ConstraintsByName(["_C1"])
    model.row["_C1"] = model.x["x(1,a)"] <= 1
    assert (model.x["x(1,a)"].name, model.row["_C1"].name) == ("x(1,a)", "_C1")


def test_a_loader_finds_the_models_suffixes():
    model = pyo.ConcreteModel()
    model.other = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    model.other[model] = 1
    pyomo_internals.ModelLoader(model).load_import_suffixes()
    assert len(model.other) == 0


def test_the_classic_wrapper_calls_its_hook(monkeypatch):
    seen = []
    monkeypatch.setattr(type(pyo.SolverFactory("prmpa")), "amend", lambda self, classic, results: seen.append(results))
    pyo.SolverFactory("prmpa").solve(gscn.build_model(two_towns()), timelimit=0)
    assert [type(each) for each in seen] == [Results]


def test_kernels_run_without_reference_counting_and_so_cannot_allocate():
    with pytest.raises(Exception, match="NRT"):
        numba.njit(**numba_internals.LEAN)(lambda: np.zeros(3).sum())()


def test_an_inner_kernel_can_be_called_from_another():
    inner = numba.njit(**numba_internals.INNER)(lambda bits: numba_internals.trailing_zeros(bits))
    assert numba.njit(**numba_internals.LEAN)(lambda bits: inner(bits))(np.uint64(40)) == 3


def test_no_other_file_reaches_for_them():
    private = re.compile(
        r"numba\.(cpython|core\.typing)|\b_nrt\b|staleflag|\._(lb|ub|domain|value|[lr]_arg|callbacks|pyomo_model|map_results|apply_op\w+)\b"
    )
    sources = (ROOT / "gscn_pyomo").rglob("*.py")
    assert {path.name for path in sources if private.search(path.read_text("utf-8"))} == {
        "pyomo_internals.py",
        "numba_internals.py",
    }
