"""The rows in one normal form, and what each column may be: a site, a flow, or neither."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from gscn_pyomo.compiler.compressed import Compressed
from gscn_pyomo.compiler.presolving.rewriting import with_columns
from gscn_pyomo.compiler.program import Program
from gscn_pyomo.compiler.recognition.groups import NONE, Ratios, marked

MOST_DISTANCE = 12  # from a demand, in rows; those further off are not told apart


@dataclass(frozen=True, eq=False)
class Terms:
    """Without fixed columns and sides that always hold. A row with one side has an upper one."""

    program: Program
    may_be_site: np.ndarray  # by column
    may_be_flow: np.ndarray

    @property
    def rows(self) -> Compressed:
        return self.program.rows

    @cached_property
    def is_equation(self) -> np.ndarray:
        return self.program.row_lower == self.program.row_upper

    @cached_property
    def is_two_signed(self) -> np.ndarray:
        return has_positive(self.rows) & has_negative(self.rows)

    @cached_property
    def is_on_flows(self) -> np.ndarray:
        """By row: whether it can bind, and holds only what may be flows."""
        can_bind = np.isfinite(self.program.row_upper) & (self.rows.counts() > 0)
        return can_bind & ~self.rows.holds_any(~self.may_be_flow)

    @cached_property
    def is_switch(self) -> np.ndarray:
        """By row: sum(a * flow) <= sum(capacity * site), perhaps with a constant."""
        rows = self.rows
        fits = np.where(rows.value > 0, self.may_be_flow.take(rows.index), self.may_be_site.take(rows.index))
        return is_limit(self.program) & self.is_two_signed & ~rows.reduce(np.logical_or, ~fits)

    @cached_property
    def some_site(self) -> np.ndarray:
        """By column: one more than the number of a site that can switch it off, or 0."""
        rows = self.rows.take(np.flatnonzero(self.is_switch))
        site = rows.reduce(np.maximum, np.where(rows.value < 0, rows.index + 1, 0))
        found = np.zeros(len(self.may_be_flow), np.int64)
        np.maximum.at(found, rows.index[rows.value > 0], site[rows.lines()][rows.value > 0].astype(np.int64))
        return found

    @cached_property
    def owners(self) -> tuple[np.ndarray, np.ndarray]:
        """By column: a site without which it is 0, or NONE; and the most that it can be."""
        program = self.program
        rows = self.rows.take(np.flatnonzero(self.is_switch & (program.row_upper == 0)))
        rows = rows.take(np.flatnonzero(rows.reduce(np.add, (rows.value < 0).astype(np.int32)) == 1))
        sites, flows = rows.where(rows.value < 0), rows.where(rows.value > 0)
        owner, most = np.full(len(program.cost), NONE), program.upper.copy()
        owner[flows.index] = np.repeat(sites.index, flows.counts())
        np.minimum.at(most, flows.index, -np.repeat(sites.value, flows.counts()) / flows.value)
        return owner, most

    @cached_property
    def is_capacity(self) -> np.ndarray:
        """By row: a switch, or a plain limit on flows that one site switches by other rows."""
        site = self.some_site.take(self.rows.index)
        highest = self.rows.reduce(np.maximum, site)
        of_one_site = (highest > 0) & (highest == self.rows.reduce(np.minimum, site))
        return self.is_switch | (self.is_on_flows & is_limit(self.program) & ~self.is_two_signed & of_one_site)

    @cached_property
    def distance(self) -> np.ndarray:
        """By row: how many rows of flows lie between it and a demand. A recipe's output is nearer than its inputs."""
        is_balance = self.is_on_flows & (self.is_equation | self.is_two_signed)
        wave = self.is_on_flows & (self.program.requirement != 0) & ~self.is_two_signed
        distance = np.where(wave, 0, MOST_DISTANCE)
        for step in range(1, MOST_DISTANCE):
            unreached = np.flatnonzero(is_balance & (distance == MOST_DISTANCE))
            reached = marked(self.rows.take(np.flatnonzero(wave)).index, len(self.may_be_flow))
            wave = marked(unreached[self.rows.take(unreached).holds_any(reached)], len(wave))
            if not wave.any():
                break
            distance[wave] = step
        return distance

    def in_order(self, chosen: np.ndarray) -> np.ndarray:
        """The marked rows, nearest to demand first, and then shortest first."""
        numbers = np.flatnonzero(chosen)
        return numbers[np.lexsort((self.rows.counts()[numbers], self.distance[numbers]))]


def has_positive(rows: Compressed) -> np.ndarray:
    return rows.reduce(np.logical_or, rows.value > 0)


def has_negative(rows: Compressed) -> np.ndarray:
    return rows.reduce(np.logical_or, rows.value < 0)


def is_uniform(rows: Compressed, unit: np.ndarray | None = None) -> np.ndarray:
    """By line: whether its coefficients have one size, with each column counted in its `unit`."""
    size = np.abs(rows.value if unit is None else rows.value / unit.take(rows.index))
    return rows.reduce(np.maximum, size) <= rows.reduce(np.minimum, size) * (1 + 4 * Ratios.TOLERANCE)


def is_limit(program: Program) -> np.ndarray:
    """By row: it has only an upper side, which doing nothing keeps."""
    return np.isinf(program.row_lower) & (program.row_upper >= 0) & np.isfinite(program.row_upper)


def normal_form(program: Program) -> Program:
    is_fixed = program.lower == program.upper
    rows = program.rows
    constant = np.zeros(len(program.row_lower))
    if is_fixed.any():
        constant = rows.dot(np.where(is_fixed, program.lower, 0.0))
        rows = rows.where(~is_fixed[rows.index])
    least, most = rows.activity_range(program.lower, program.upper)
    lower, upper = program.row_lower - constant, program.row_upper - constant
    is_equation = lower == upper
    lower = np.where((lower <= least) & ~is_equation, -np.inf, lower)
    upper = np.where((upper >= most) & ~is_equation, np.inf, upper)
    turned = np.isinf(upper) & np.isfinite(lower)
    if turned.any():
        rows = rows._replace(value=np.where(turned[rows.lines()], -rows.value, rows.value))
    return replace(
        program, rows=rows, row_lower=np.where(turned, -np.inf, lower), row_upper=np.where(turned, -lower, upper)
    )


def switching_binaries(program: Program) -> np.ndarray:
    """By column of a program in normal form: binaries that give room to other columns."""
    rows = program.rows.take(np.flatnonzero(is_limit(program) & has_positive(program.rows)))
    return marked(rows.index[rows.value < 0], len(program.cost)) & program.binary


def choice_rows(program: Program) -> Compressed:
    """The rows of a program in normal form that let at most one of their binaries be 1."""
    rows = program.rows
    takes_one = is_uniform(rows) & np.isclose(program.row_upper, rows.reduce(np.maximum, rows.value), 1e-12, 0)
    return rows.take(np.flatnonzero(takes_one & ~has_negative(rows) & ~rows.holds_any(~program.binary)))


def read_terms(original: Program) -> Terms:
    program = normal_form(original)
    switches = switching_binaries(program)
    program = _with_lone_sales(_with_own_lanes(program, switches), switches)
    switches = np.pad(switches, (0, len(program.cost) - len(switches)))
    rows = program.rows
    is_choice = _is_choice(program) & ~rows.holds_any(switches)
    is_assignment = marked(rows.take(np.flatnonzero(is_choice)).index, len(switches))
    with_quantities = rows.take(np.flatnonzero(rows.holds_any(~program.binary | is_assignment)))
    among_sites = program.binary & ~marked(with_quantities.index, len(switches))
    may_be_site = (switches | among_sites) & (program.lower < program.upper)
    may_be_flow = (program.lower >= 0) & (program.upper > program.lower) & ~may_be_site
    return Terms(program, may_be_site, may_be_flow)


def _is_choice(program: Program) -> np.ndarray:
    """By row: sum(x) == 1, or at least or at most 1."""
    rows = program.rows
    coefficient = rows.reduce(np.maximum, rows.value)
    is_plain = (rows.counts() > 1) & (coefficient == rows.reduce(np.minimum, rows.value))
    return is_plain & np.isclose(program.row_upper, coefficient, rtol=1e-12, atol=0)


def _with_own_lanes(program: Program, switches: np.ndarray) -> Program:
    """In a p-median model, x[j, j] often stands both for the site and for its serving itself.

    A lane that the site switches takes its place in the demand row. The new columns and rows come last.
    """
    rows = program.rows
    holds_one_site = rows.reduce(np.add, switches[rows.index].astype(np.int32)) == 1
    is_demand = _is_choice(program) & holds_one_site & (rows.counts() > 2) & (program.requirement != 0)
    if not is_demand.any():
        return program
    entries = np.flatnonzero(is_demand[rows.lines()] & switches[rows.index])
    count, index = len(entries), rows.index.copy()
    lanes = len(switches) + np.arange(count)
    links = Compressed(
        2 * np.arange(count + 1), np.column_stack([lanes, index[entries]]).ravel(), np.tile([1.0, -1.0], count)
    )
    index[entries] = lanes
    extended = _with_columns(replace(program, rows=rows._replace(index=index)), np.ones(count), integer=True)
    return extended.with_rows(links, -np.inf, 0.0)


def _with_lone_sales(program: Program, switches: np.ndarray) -> Program:
    """The demand of a customer with one lane that may be declined is only that lane's bound.

    It gets its row back, with a new column for what is declined.
    """
    rows, columns = program.rows, len(program.cost)
    is_sale = (program.cost < 0) & (program.lower == 0) & np.isfinite(program.upper) & ~program.binary
    if not is_sale.any():
        return program
    is_site = np.pad(switches, (0, columns - len(switches)))
    is_capacity = is_limit(program) & rows.holds_any(is_site)
    is_held_back = is_capacity[rows.lines()] & (rows.value > 0)
    is_sale &= marked(rows.index[is_held_back], columns) & ~marked(rows.index[~is_held_back], columns)
    sales = np.flatnonzero(is_sale)
    pairs = np.column_stack([sales, columns + np.arange(len(sales))]).ravel()
    demands = Compressed(2 * np.arange(len(sales) + 1), pairs, np.ones(len(pairs)))
    extended = _with_columns(program, program.upper[sales], program.integer[sales])
    return extended.with_rows(demands, program.upper[sales], program.upper[sales])


def _with_columns(program: Program, upper: np.ndarray, integer: np.ndarray | bool) -> Program:
    return with_columns(program, np.zeros(len(upper)), upper, np.broadcast_to(integer, len(upper)))
