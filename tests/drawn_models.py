"""Small random models that mix what presolve, recognition and decomposition each act on, and plain HiGHS to judge."""

import itertools
import math
import random
import tempfile

import highspy
import numpy as np
import pyomo.environ as pyo
from pyomo.gdp import Disjunction
from scipy.optimize import Bounds, LinearConstraint, milp

PIECEWISE = ("INC", "CC", "DCC", "MC", "DLOG", "LOG")


class Depots:
    """Depots, perhaps behind plants, that serve customers. Each trait is drawn apart from the others."""

    def __init__(self, seed, big_m=10_000):
        self.big_m = big_m
        self.random = draw = random.Random(seed)
        self.depots, self.customers = range(draw.randint(2, 4)), range(draw.randint(2, 6))
        self.periods, self.products = range(draw.choice([1, 1, 2, 3])), range(draw.choice([1, 1, 1, 2]))
        self.orders = list(itertools.product(self.customers, self.products, self.periods))
        self.demand = {order: draw.randint(5, 60) * draw.choice([1, 1, 1, 1, 0.5]) for order in self.orders}
        self.share = sum(self.demand.values()) / len(self.periods) / len(self.depots)
        self.amount = draw.choice([pyo.NonNegativeReals] * 3 + [pyo.NonNegativeIntegers])
        if self.amount is pyo.NonNegativeIntegers:
            self.demand = {order: math.ceil(quantity) for order, quantity in self.demand.items()}
        self.model = pyo.ConcreteModel()
        self.model.rows, self.costs, self.blocks = pyo.ConstraintList(), [], itertools.count()
        self.has_disjunctions = False

    def sometimes(self, chance):
        return self.random.random() < chance

    def add(self, component):
        self.model.add_component(f"part{next(self.blocks)}", component)
        return component

    def variable(self, domain, cost=0, most=None):
        made = self.add(pyo.Var(domain=domain, bounds=(0, most)))
        self.costs.append(cost * made)
        return made

    def require(self, row):
        if row is not True:
            self.model.rows.add(row)

    def deliveries(self):
        """By depot and order: an expression for what is carried."""
        draw, sent = self.random, {}
        spelling = draw.choice(["quantities", "shares", "assigned", "assigned", "linked", "one for all"])
        is_loose, may_fall_short = self.sometimes(0.3), self.sometimes(0.25)
        chosen = {}
        for c, p, t in self.orders:
            need = self.demand[c, p, t]
            near = [w for w in self.depots if self.sometimes(0.9)] or [0]
            for w in near:
                rate = draw.randint(1, 20) / 2
                if spelling == "shares":
                    sent[w, c, p, t] = need * self.variable(pyo.UnitInterval, rate * need)
                elif spelling == "assigned":
                    sent[w, c, p, t] = need * self.variable(pyo.Binary, rate * need)
                elif spelling == "one for all":
                    if (w, c) not in chosen:
                        chosen[w, c] = self.variable(pyo.Binary)
                    sent[w, c, p, t] = need * chosen[w, c]
                    self.costs.append(rate * sent[w, c, p, t])
                else:
                    sent[w, c, p, t] = self.variable(self.amount, rate, draw.choice([None, None, None, 40]))
                    if self.sometimes(0.03):
                        sent[w, c, p, t].setlb(2)
            if spelling == "linked":
                uses = [self.variable(pyo.Binary, draw.choice([0, 0, 15])) for _ in near]
                self.require(sum(uses) <= 1 if is_loose else sum(uses) == 1)
                for w, used in zip(near, uses, strict=True):
                    self.require(sent[w, c, p, t] <= draw.choice([need, 100]) * used)
            received = sum(sent[w, c, p, t] for w in near)
            if may_fall_short:
                received += self.variable(pyo.NonNegativeReals, draw.randint(5, 40))
            self.require(received >= need if is_loose else received == need)
        return sent

    def size(self, low, high):
        return round(self.random.uniform(low, high) * self.share, self.random.choice([0, 0, 1]))

    def openings(self):
        """By period."""
        draw = self.random
        if self.sometimes(0.3):
            return [self.variable(pyo.Binary, draw.randint(0, 200))] * len(self.periods)
        opened = [self.variable(pyo.Binary, draw.randint(0, 200)) for _ in self.periods]
        for earlier, later in itertools.pairwise(opened[:: draw.choice([1, -1])]) if self.sometimes(0.7) else ():
            self.require(earlier <= later)
        return opened

    def limit(self, loads, kind):
        """Give a site a capacity in each period, in one of the ways that modellers do. Returns when it is open."""
        draw, opened = self.random, self.openings()
        base, extra = self.size(0.8, 2.5), self.size(0.3, 1.5)
        steps = []
        for load, is_open in zip(loads, opened, strict=True):
            if kind == "plain":
                room = base * is_open
            elif kind == "closing":
                room = base * (1 - is_open)
            elif kind == "big M":
                room = self.big_m * is_open
            elif kind == "extended":
                room = base + extra * is_open
            elif kind == "modules":
                modules = [self.variable(pyo.Binary, draw.randint(10, 90)) for _ in range(draw.randint(1, 2))]
                room = base * is_open + sum(self.size(0.2, 1) * module for module in modules)
                for module in modules if self.sometimes(0.5) else ():
                    self.require(module <= is_open)
            elif kind == "growing":
                steps.append(self.variable(pyo.Binary, draw.randint(10, 90)))
                room = extra * sum(steps) + draw.choice([0, base / 2])
            elif kind == "sizes":
                sizes = [self.variable(pyo.Binary, draw.randint(10, 150)) for _ in range(draw.randint(2, 3))]
                room = sum(self.size(0.4, 3) * size for size in sizes)
                self.require(draw.choice([sum(sizes) == is_open, sum(sizes) <= 1, sum(sizes) <= 2, sum(sizes) == 1]))
            elif kind == "shifts":
                room = extra * self.variable(pyo.NonNegativeIntegers, draw.randint(10, 90), 3)
            else:
                overflow = self.variable(pyo.NonNegativeReals, draw.randint(1, 9), draw.choice([None, extra]))
                room = base * is_open + overflow
                if self.sometimes(0.4):
                    self.require(overflow <= extra * is_open)
            self.require(load <= room)
            if self.sometimes(0.15):
                self.require(load >= self.size(0.1, 0.9) * is_open)
        return opened

    def curve(self, load):
        """A cost in pieces, by one of Pyomo's transformations."""
        draw, most = self.random, math.ceil(self.share * len(self.depots) * 2)
        quantity, cost = self.variable(pyo.NonNegativeReals, 0, most), self.variable(pyo.NonNegativeReals, 1, 9 * most)
        self.require(quantity == load)
        if self.sometimes(0.5):
            bend = round(draw.uniform(0.05, 0.4) * most)
            points, first = [0, bend, most], bend * draw.randint(1, 4)
            values = [0, first, first + (most - bend) * draw.choice([0.5, 1.5, 5])]
            sense, form = draw.choice(["EQ", "LB"]), draw.choice(PIECEWISE)
            self.add(pyo.Piecewise(cost, quantity, pw_pts=points, f_rule=values, pw_constr_type=sense, pw_repn=form))
        else:
            least, rent = self.size(0.2, 1), draw.randint(0, 100)
            self.add(Disjunction(expr=[[quantity <= draw.choice([0, 0, 5])], [quantity >= least, cost >= rent]]))
            self.has_disjunctions = True

    def supply(self, sent):
        """Plants fill the depots, which may keep stock."""
        draw, plants = self.random, range(self.random.randint(1, 3))
        keeps, may_waste, made = self.sometimes(0.5), self.sometimes(0.2), {}
        for w, p in itertools.product(self.depots, self.products):
            stock = 0
            for t in self.periods:
                shipped = [self.variable(self.amount, draw.randint(0, 6)) for _ in plants]
                for plant, flow in zip(plants, shipped, strict=True):
                    made[plant, t] = made.get((plant, t), 0) + flow
                left = self.variable(pyo.NonNegativeReals, 1, draw.choice([None, 30])) if keeps else 0
                out = sum(flow for (depot, _, *when), flow in sent.items() if (depot, *when) == (w, p, t))
                self.require(sum(shipped) + stock >= out + left if may_waste else sum(shipped) + stock == out + left)
                stock = left
        self.share *= len(self.depots) / len(plants)
        kind = draw.choice(["plain", "plain", "big M", "extended", "modules", "sizes", "overflow"])
        for plant in plants:
            self.limit([made[plant, t] for t in self.periods], kind)

    def build(self):
        draw, sent = self.random, self.deliveries()
        kinds = ["plain", "closing", "big M", "extended", "modules", "growing", "sizes", "shifts", "overflow"]
        kinds, weights = draw.sample(kinds, draw.choice([1, 1, 2])), [1, draw.choice([1, 2])]
        has_links, has_curves, opened = self.sometimes(0.25), self.sometimes(0.25), []
        for w in self.depots:
            own = [{(p, c): flow for (v, c, p, u), flow in sent.items() if (v, u) == (w, t)} for t in self.periods]
            if not all(own):
                continue
            loads = [sum(weights[p] * flow for (p, _), flow in flows.items()) for flows in own]
            opened.append(self.limit(loads, draw.choice(kinds)))
            for t, flows in enumerate(own) if has_links else ():
                for (p, c), flow in flows.items():
                    self.require(flow <= self.demand[c, p, t] * opened[-1][t])
            if has_curves and self.sometimes(0.7):
                self.curve(draw.choice([loads[0], next(iter(own[0].values()))]))
        if self.sometimes(0.35):
            self.supply(sent)
        if opened and self.sometimes(0.2):
            count = sum(each[-1] for each in opened)
            self.require(draw.choice([count <= max(len(opened) - 1, 1), count >= 2, count == 2]))
        if self.sometimes(0.2):
            emitted = sum(draw.randint(1, 9) * flow for flow in sent.values())
            self.require(emitted <= draw.uniform(3.5, 6) * sum(self.demand.values()))
        sign = draw.choice([1, 1, 1, -1])
        self.model.cost = pyo.Objective(expr=sign * sum(self.costs), sense=sign)
        if self.has_disjunctions:
            pyo.TransformationFactory(draw.choice(["gdp.bigm", "gdp.hull"])).apply_to(self.model)
        return self.model


def depots(seed, big_m=10_000):
    return Depots(seed, big_m).build()


def no_network(seed):
    """A few bounded variables under a few rows with small whole numbers, which meet presolve's patterns by chance."""
    draw, model = random.Random(seed), pyo.ConcreteModel()
    count = range(draw.randint(2, 9))
    model.x, model.rows = pyo.Var(count), pyo.ConstraintList()
    point = []
    for x in model.x.values():
        x.domain = draw.choice([pyo.Binary, pyo.Binary, pyo.Integers, pyo.Reals, pyo.Reals])
        x.bounds = (0, 1) if x.is_binary() else (draw.choice([0, 0, 0, 0, 1, -4]), draw.choice([1, 6, 10, 10]))
        point.append(draw.choice([x.lb, x.lb, x.ub, draw.randint(x.lb, x.ub)]))
    sizes = draw.choice([[1], [1, 1, 1, 2, 3], [1, 1, 2, 3, 5, 0.5]])
    for _ in range(draw.randint(1, 7)):
        signs = draw.choice([[1], [1, -1], [1, 1, -1]])
        held = draw.sample(count, draw.randint(1, min(len(count), 5)))
        rates = {i: draw.choice(signs) * draw.choice(sizes) for i in held}
        if draw.random() < 0.4 and (switches := [i for i in count if model.x[i].is_binary()]):
            rates[draw.choice(switches)] = -draw.randint(1, 12)
        body = sum(rate * model.x[i] for i, rate in rates.items())
        at_point = sum(rate * point[i] for i, rate in rates.items())
        above, below = (max(draw.choice([at_point, 0, 1, at_point + 2]), at_point), at_point - draw.choice([0, 0, 2]))
        model.rows.add(
            draw.choice([body <= above, body <= above, body >= below, body == at_point, (below, body, above)])
        )
    model.cost = pyo.Objective(expr=sum(draw.choice([0, 1, 2, 5, 9, 9, -1, -3]) * x for x in model.x.values()))
    if draw.random() < 0.2:
        one, other = (model.x[i] for i in draw.sample(count, 2))
        model.either = Disjunction(expr=[[one >= draw.randint(1, 3)], [other >= draw.randint(1, 3)]])
        pyo.TransformationFactory(draw.choice(["gdp.bigm", "gdp.hull"])).apply_to(model)
    return model


def highs_optimum(model):
    """From Pyomo's own LP file, so with none of our code. None if there is no design."""
    highs = highspy.Highs()
    options = {"output_flag": False, "mip_rel_gap": 0, "mip_feasibility_tolerance": 1e-8, "threads": 1}
    for name, value in options.items():
        highs.setOptionValue(name, value)
    with tempfile.TemporaryDirectory() as folder:
        highs.readModel(model.write(f"{folder}/model.lp")[0])
    highs.resetGlobalScheduler(True)
    highs.run()
    if highs.getModelStatus() == highspy.HighsModelStatus.kInfeasible:
        return None
    assert highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return highs.getObjectiveValue()


def best_values(program):
    """None if it has no design."""
    rows = LinearConstraint(program.rows.matrix(len(program.cost)), program.row_lower, program.row_upper)
    bounds, options = Bounds(program.lower, program.upper), {"mip_rel_gap": 0}
    found = milp(program.cost, constraints=rows, bounds=bounds, integrality=program.integer, options=options)
    if found.x is None:
        return None
    # A binary of 1e-6 lets a trace through, so the rest is solved again with whole ones.
    lower, upper = (np.where(program.integer, found.x.round(), each) for each in (program.lower, program.upper))
    return milp(program.cost, constraints=rows, bounds=Bounds(lower, upper)).x


def optimum_of(program):
    return math.inf if (values := best_values(program)) is None else program.objective(values)
