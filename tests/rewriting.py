"""Small models as plain rows, their optimum by brute force, and rewritings that cannot change it."""

import itertools
import math
from dataclasses import dataclass

import highspy
import numpy as np
import pyomo.environ as pyo
from pyomo.repn import generate_standard_repn


@dataclass
class Column:
    lower: float
    upper: float
    integer: bool = False
    fixed: float | None = None


@dataclass
class Row:
    lower: float
    terms: dict
    upper: float


@dataclass
class Rows:
    """Columns are keyed by (component name, index)."""

    columns: dict
    rows: list
    cost: dict
    constant: float = 0.0
    factor: float = 1.0  # the objective as written is this times the first one; negative when maximised

    @classmethod
    def of(cls, model):
        def key(variable):
            return variable.parent_component().name, variable.index()

        def terms(expression):
            form = generate_standard_repn(expression)
            return dict(zip(map(key, form.linear_vars), form.linear_coefs, strict=True)), form.constant

        def sides(lower, upper):
            return -math.inf if lower is None else lower, math.inf if upper is None else upper

        rows = []
        for constraint in model.component_data_objects(pyo.Constraint, active=True):
            (body, constant), (lower, upper) = terms(constraint.body), sides(constraint.lb, constraint.ub)
            rows.append(Row(lower - constant, body, upper - constant))
        variables = model.component_data_objects(pyo.Var)
        columns = {key(each): Column(*sides(*each.bounds), each.is_integer()) for each in variables}
        objective = next(model.component_data_objects(pyo.Objective, active=True))
        cost, constant = terms(int(objective.sense) * objective.expr)
        return cls(columns, rows, cost, constant)

    def binaries(self):
        return [key for key, each in self.columns.items() if each.integer and each.upper <= 1]

    def model(self):
        model, variables = pyo.ConcreteModel(), {}
        for name in dict.fromkeys(name for name, _ in self.columns):
            keys = [key for key in self.columns if key[0] == name]
            model.add_component(name, pyo.Var([index for _, index in keys]))
            variables |= {key: model.component(name)[key[1]] for key in keys}
        for key, column in self.columns.items():
            variables[key].domain = pyo.Integers if column.integer else pyo.Reals
            variables[key].bounds = column.lower, column.upper
            if column.fixed is not None:
                variables[key].fix(column.fixed, skip_validation=True)

        def total(terms):
            return sum(value * variables[key] for key, value in terms.items()) + 0 * next(iter(variables.values()))

        model.rows = pyo.ConstraintList()
        for row in self.rows:
            body = total(row.terms)
            model.rows.add((body, row.lower) if row.lower == row.upper else (row.lower, body, row.upper))
        sense = pyo.minimize if self.factor > 0 else pyo.maximize
        model.goal = pyo.Objective(expr=self.factor * (total(self.cost) + self.constant), sense=sense)
        return model


def brute_force(rows):
    """Tries every setting of a few binaries, and leaves more to HiGHS as they are written.

    Returns the optimum and its values, or (None, None).
    """
    highs = highspy.Highs()
    highs.silent()
    highs.setOptionValue("mip_rel_gap", 0.0)
    binaries = rows.binaries() if len(rows.binaries()) <= 9 else []
    x = {}
    for key, column in rows.columns.items():
        add = highs.addIntegral if column.integer and key not in binaries else highs.addVariable
        x[key] = add(column.lower, column.upper, rows.cost.get(key, 0))
    for row in rows.rows:
        index = np.array([x[key].index for key in row.terms], np.int32)
        highs.addRow(row.lower, row.upper, len(index), index, np.array(list(row.terms.values()), float))
    best, values = None, None
    index = np.array([x[key].index for key in binaries], np.int32)
    for setting in itertools.product([1.0, 0.0], repeat=len(binaries)):
        highs.changeColsBounds(len(index), index, np.array(setting), np.array(setting))
        highs.run()
        status = highs.getModelStatus()
        assert status in (highspy.HighsModelStatus.kOptimal, highspy.HighsModelStatus.kInfeasible)
        if status == highspy.HighsModelStatus.kOptimal and (best is None or highs.getObjectiveValue() < best):
            best, values = highs.getObjectiveValue(), dict(zip(x, highs.getSolution().col_value, strict=True))
    return (None, None) if best is None else (best + rows.constant, values)


def _scale(random):
    return 10.0 ** random.integers(-12, 13) * random.choice([1, 1, 3.7])


def _some(members, random, share=0.3):
    return [each for each in list(members) if random.random() < share]


def _rescale_column(rows, key, unit):
    column = rows.columns[key]
    column.lower, column.upper = column.lower / unit, column.upper / unit
    column.fixed = None if column.fixed is None else column.fixed / unit
    for terms in (rows.cost, *(row.terms for row in rows.rows)):
        if key in terms:
            terms[key] *= unit


def _rescale_row(row, factor):
    row.lower, row.upper = sorted((factor * row.lower, factor * row.upper))
    row.terms = {key: factor * value for key, value in row.terms.items()}


def forbidding_costs(rows, best, random):
    huge = 10.0 ** random.integers(7, 19)
    unused = [key for key, column in rows.columns.items() if column.lower == 0 and (not best or abs(best[key]) < 1e-9)]
    for key in _some(unused, random, random.choice([0.2, 0.9])):
        rows.cost[key] = rows.cost.get(key, 0) + huge


def decisions_fixed_at_their_best(rows, best, random):
    equations = [row for row in rows.rows if row.lower == row.upper]
    for key in _some(rows.binaries(), random) if best else ():
        # Times a huge cost, or in an equation that is then rescaled, even a solver's noise would change the problem.
        is_harmless = rows.cost.get(key, 0) < 1e6 and not any(key in row.terms for row in equations)
        rows.columns[key].fixed = round(best[key]) + random.choice([0, 1e-14]) * is_harmless


def flows_fixed_at_their_best(rows, best, random):
    for key in _some(best or (), random, 0.1):
        if abs(best[key] - round(best[key])) < 1e-12:
            rows.columns[key].fixed = round(best[key])


def fixed_variables(rows, best, random):
    for number in range(random.integers(1, 4)):
        key, value = ("constant", number), float(random.choice([0, 1, -2.5]))
        rows.columns[key] = Column(-5, random.choice([5, math.inf]), fixed=value)
        for row in _some(rows.rows, random):
            row.terms = {key: -3} | row.terms
            row.lower, row.upper = row.lower - 3 * value, row.upper - 3 * value


def aliases(rows, best, random):
    for number, key in enumerate(_some(rows.columns, random, 0.2)):
        alias, factor = ("alias", number), float(random.choice([1, 1, -1, 8, 0.3]))
        rows.columns[alias] = Column(-math.inf, math.inf, rows.columns[key].integer and abs(factor) == 1)
        for terms in _some([rows.cost, *(row.terms for row in rows.rows)], random, 0.6):
            if key in terms:
                terms[alias] = terms.pop(key) / factor
        rows.rows.append(Row(0, {alias: 1, key: -factor}, 0))


def cost_variable(rows, best, random):
    key, upper = ("objective", 0), random.choice([0, math.inf])
    never_negative = all(cost * rows.columns[each].lower >= 0 <= cost for each, cost in rows.cost.items() if cost)
    rows.columns[key] = Column(0 if never_negative and random.random() < 0.5 else -math.inf, math.inf)
    rows.rows.append(Row(0, {key: 1} | {each: -cost for each, cost in rows.cost.items()}, upper))
    rows.cost = {key: 1}


def duplicate_rows(rows, best, random):
    rows.rows += [Row(row.lower, dict(row.terms), row.upper) for row in _some(rows.rows, random)]


def other_quantities(rows, best, random):
    """Only where flows are continuous, since whole units cannot be rescaled."""
    unit = _scale(random)
    if len(rows.binaries()) == sum(column.integer for column in rows.columns.values()):
        for key in [key for key, column in rows.columns.items() if not column.integer]:
            _rescale_column(rows, key, unit)
        for row in rows.rows:
            _rescale_row(row, 1 / unit)


def scaled_columns(rows, best, random):
    for key in _some([key for key, column in rows.columns.items() if not column.integer], random, 0.2):
        _rescale_column(rows, key, _scale(random))


def scaled_rows(rows, best, random):
    for row in _some(rows.rows, random):
        _rescale_row(row, _scale(random) * random.choice([1, -1]))


def scaled_objective(rows, best, random):
    rows.factor *= _scale(random) * random.choice([1, -1])


def permuted(rows, best, random):
    def shuffled(members):
        members = list(members)
        return [members[i] for i in random.permutation(len(members))]

    rows.columns, rows.rows = dict(shuffled(rows.columns.items())), shuffled(rows.rows)
    for row in rows.rows:
        row.terms = dict(shuffled(row.terms.items()))


REWRITINGS = [
    *(forbidding_costs, decisions_fixed_at_their_best, flows_fixed_at_their_best, fixed_variables, aliases),
    *(cost_variable, duplicate_rows, other_quantities, scaled_columns, scaled_rows, scaled_objective, permuted),
]


def rewrite(rows, best, random):
    """Applies a few rewritings, and returns their names."""
    chosen = _some(REWRITINGS, random, random.choice([0.15, 0.4]))
    for rewriting in chosen:
        rewriting(rows, best, random)
    return [rewriting.__name__ for rewriting in chosen]
