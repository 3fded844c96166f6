"""Every term of cost and pollution, entered once. The objective, the limits and the report are all sums over it.

view = gscn.view_of(model)
for flow in view.flows:
    view.ledger.cost("toll", 0.02 * flow.km * flow.quantity, at=flow)
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import pyomo.environ as pyo
from pyomo.core.base.block import BlockData as Block
from pyomo.core.expr import numeric_expr as nodes

from gscn_pyomo.errors import ModelError
from gscn_pyomo.model.building import Expression, total
from gscn_pyomo.model.verification import value_of

COST, POLLUTION = "cost", "pollution"
SITE_LEDGER, FLOW_LEDGER = "site_ledger", "flow_ledger"  # the components that hold the accounts
ALL_KINDS = ""


class Place(NamedTuple):
    """What a term belongs to. The terms of a Lane fall on its flows; one with no end stands for all that leave."""

    table: str = ""  # Site, Lane, Flow, Run, Stock or Order
    site: Any = ""
    to: Any = ""
    mode: str = ""
    product: Any = ""  # of a Lane, the products if they are not all
    recipe: str = ""
    period: str = ""

    @classmethod
    def of(cls, row: Any) -> "Place":
        """`row` is one of a view."""
        if isinstance(row, Place):
            return row
        if not hasattr(row, "period"):
            raise ModelError(f"`at` takes a site, lane, flow, run, stock or order of the view, not {row!r}.")
        site = row.origin if hasattr(row, "origin") else row.site
        names = (getattr(row, name, "") for name in ("destination", "mode", "product", "recipe", "period"))
        return cls(type(row).__name__, site, *names)


class Charge(NamedTuple):
    """What a term comes to in a design."""

    measure: str
    kind: str
    place: Place
    amount: float


class _Entry(NamedTuple):
    measure: str
    kind: str
    place: Place
    term: Expression


class _Rates(NamedTuple):
    """A multiple of each member of a variable. Few flows are ever used, so only those need to be read."""

    measure: str
    kind: str
    variable: str
    terms: list[Expression]


class Ledger:
    """That of a block's sites, or that of its flows. It keeps an account for each measure, kind and period."""

    def __init__(
        self, block: Block, name: str, all_costs: pyo.Expression, periods: list[str], of_sites: "Ledger | None" = None
    ) -> None:
        """Its accounts hold costs as they are paid. The objective has them times any `discount_factor` of the sites."""
        self._discount: dict[str, Any] = of_sites._discount if of_sites else getattr(block, "_discount", {})
        block.add_component(name, accounts := pyo.Expression(pyo.Any))
        self._accounts, self._all_costs, self._periods = accounts, all_costs, periods
        self._sums: dict[str, pyo.Expression] = {}  # by kind of cost
        self._entries: list[_Entry] = []
        self._rates: list[_Rates] = []
        self._prices: list[tuple[str, str, Expression]] = []  # kind, period, and the price of its pollution
        for period in periods:
            accounts[POLLUTION, ALL_KINDS, period] = of_sites.pollution_in(period) if of_sites else 0

    def cost(self, kind: str, term: Expression, at: Any = None) -> None:
        """Add a term to the objective. The report lists it as `kind`, and traces it from `at`, a row of the view."""
        self._enter(COST, kind, term, at)

    def pollution(self, kind: str, term: Expression, at: Any = None) -> None:
        """Add a term to the pollution that is limited, priced and reported."""
        if at is None and len(self._periods) > 1:
            raise ModelError(f'the pollution "{kind}" needs `at`, which tells the period whose limit it counts in.')
        self._enter(POLLUTION, kind, term, at)

    def _enter(self, measure: str, kind: str, term: Expression, at: Any) -> None:
        if not kind or not isinstance(kind, str):
            raise ModelError(f"the kind of a {measure} is a word such as 'toll', not {kind!r}.")
        place = Place(period=self._periods[0]) if at is None else Place.of(at)
        self._entries.append(_Entry(measure, kind, place, term))
        self._post(measure, kind, place.period, term)

    def rates(
        self, measure: str, kind: str, variable: pyo.Var, terms: list[Expression], periods: Sequence[str] = ()
    ) -> None:
        """One term for each member of the variable, in order, with its period where there are several."""
        self._rates.append(_Rates(measure, kind, variable.local_name, terms))
        by_period: dict[str, list[Expression]] = {self._periods[0]: terms}
        if len(self._periods) > 1:
            by_period = defaultdict(list)
            for period, term in zip(periods, terms, strict=True):
                by_period[period].append(term)
        for period, own in by_period.items():
            self._post(measure, kind, period, total(own))

    def cost_of_pollution(self, kind: str, price: Expression, pollution: Expression, period: str) -> None:
        """It falls wherever that period's pollution arises."""
        self._prices.append((kind, period, price))
        self._post(COST, kind, period, price * pollution)

    def pollution_in(self, period: str) -> Expression:
        return self._accounts[POLLUTION, ALL_KINDS, period]

    def open_kind(self, kind: str, name: str | None) -> None:
        """Give the costs of a kind an expression of their own on the block, if that name is free."""
        block = self._accounts.parent_block()
        self._sums[kind] = self._all_costs
        if name and not hasattr(block, name):
            block.add_component(name, pyo.Expression(expr=0))
            self._sums[kind] = block.component(name)
            _add_to(self._all_costs, self._sums[kind])

    @property
    def kinds(self) -> list[str]:
        return list(self._sums)

    def _post(self, measure: str, kind: str, period: str, term: Expression) -> None:
        account = measure, kind, period
        if account not in self._accounts:
            self._accounts[account] = 0
            if measure == COST and kind not in self._sums:
                self.open_kind(kind, f"{kind}_cost" if kind.isidentifier() else None)
            if measure == POLLUTION:
                _add_to(self.pollution_in(period), self._accounts[account])
            elif period in self._discount:
                _add_to(self._sums[kind], self._discount[period] * self._accounts[account])
            else:
                _add_to(self._sums[kind], self._accounts[account])
        _add_to(self._accounts[account], term)

    def entries(self, measure: str) -> Iterator[tuple[str, Place, Expression]]:
        """The kind, place and term of each that was entered by itself."""
        return ((kind, place, term) for own, kind, place, term in self._entries if own == measure)

    def rates_on(self, variable: str, measure: str, kind: str) -> list[Expression]:
        """The term of each member of a variable."""
        return next(each.terms for each in self._rates if each[:3] == (measure, kind, variable))

    def discount_factors(self) -> dict[str, float]:
        return {period: factor.value for period, factor in self._discount.items()}

    def charges(self, used: Mapping[str, list[tuple[int, Place]]]) -> Iterator[Charge]:
        """As paid, at the model's values. `used` has, by variable, the position and place of each member in use."""
        for measure, kind, variable, terms in self._rates:
            for position, place in used[variable]:
                if position < len(terms):
                    yield Charge(measure, kind, place, value_of(terms[position]))
        for measure, kind, place, term in self._entries:
            has_no_rate = isinstance(term, nodes.ProductExpression) and not value_of(term.args[0])
            if not has_no_rate and (amount := value_of(term)):
                yield Charge(measure, kind, place, amount)

    def priced_pollution(self, charges: list[Charge]) -> Iterator[Charge]:
        for kind, period, price in self._prices:
            for charge in charges:
                if charge.measure == POLLUTION and charge.place.period == period:
                    yield Charge(COST, kind, charge.place, value_of(price) * charge.amount)


def _add_to(named: Expression, term: Expression) -> None:
    """The term stays whole, where a plain `+=` would copy one long sum into another."""
    so_far = named.expr
    if type(so_far) is nodes.SumExpression:
        named.expr = so_far + term
    else:
        is_empty = not pyo.is_potentially_variable(so_far) and pyo.is_constant(so_far) and not pyo.value(so_far)
        named.expr = nodes.SumExpression([term] if is_empty else [so_far, term])


def summands(expression: Expression, factor: Expression = 1) -> Iterator[tuple[str | None, Expression]]:
    """The parts of a sum, each with the measure of the account that it is, or with None if it is in no ledger."""
    if not pyo.is_potentially_variable(expression):
        yield None, factor * expression
    elif expression.is_named_expression_type():
        if expression.parent_component().local_name in (SITE_LEDGER, FLOW_LEDGER):
            yield expression.index()[0], factor * expression
        else:
            yield from summands(expression.expr, factor)
    elif type(expression) is nodes.SumExpression:
        for part in expression.args:
            yield from summands(part, factor)
    elif isinstance(expression, nodes.NegationExpression):
        yield from summands(expression.args[0], -factor)
    elif type(expression) is nodes.ProductExpression and not all(map(pyo.is_potentially_variable, expression.args)):
        number, rest = sorted(expression.args, key=pyo.is_potentially_variable)
        yield from summands(rest, factor * number)
    else:
        yield None, factor * expression
