"""Which sites of general tables are open in each period, and what that costs. s is a site, and t a period."""

from collections.abc import Sequence
from itertools import groupby, pairwise

import pyomo.environ as pyo
from pyomo.core.base.block import BlockData as Block

from gscn_pyomo.model.building import Expression, key, parameter
from gscn_pyomo.model.derived import define, rise
from gscn_pyomo.model.general.cells import cell, column_of
from gscn_pyomo.model.general.view import GeneralView
from gscn_pyomo.model.ledger import SITE_LEDGER, Ledger
from gscn_pyomo.model.view import Row
from gscn_pyomo.network.checks import EXISTED
from gscn_pyomo.network.data import Network

HELD = ("open", "closed")
ONLY_OPENS, ONLY_CLOSES, MAY_DO_BOTH = "only opens", "only closes", "may do both"  # the courses of a site


def add_sites(block: Block, network: Network) -> GeneralView:
    tables = network._expansion
    decided, periods = tables.sites["site"][tables.sites["is_decision"]].tolist(), tables.periods
    block._has_general_sites = True
    block.sites = pyo.Set(initialize=tables.sites["site"].tolist())
    block.decisions = pyo.Set(initialize=decided)
    block.products = pyo.Set(initialize=list(filter(None, tables.weight)))
    block.periods = pyo.Set(initialize=list(filter(None, periods)))
    for column in ("fixed_cost", "opening_cost", "closing_cost", "fixed_pollution"):
        block.add_component(f"site_{column}", column_of(tables, "sites", column, lambda rows: rows["is_decision"]))
    if (factors := tables.calendar["discount_factor"]).ne(1).any():
        block.discount_factor = parameter({key(t): factor for t, factor in factors.items()})
        block._discount = {t: block.discount_factor[key(t)] for t in periods}
    block.open = pyo.Var([key(s, t) for s in decided for t in periods], domain=pyo.Binary)
    block.stays_open, block.stays_closed = (pyo.Constraint(block.decisions, block.periods) for _ in range(2))

    block.fixed_cost = pyo.Expression(expr=0)
    block._site_ledger = ledger = Ledger(block, SITE_LEDGER, block.fixed_cost, periods)
    for kind, name in (("fixed", "operating_cost"), ("opening", "opening_cost"), ("closing", "closing_cost")):
        ledger.open_kind(kind, name)
    view, options = GeneralView(block, block), tables.spelt_out["options"]
    closing_by_option = set(
        options["site"][options["closing_cost"].fillna(0.0) != 0] if "closing_cost" in options else ()
    )
    usual = dict(zip(tables.sites["site"], tables.sites["status"], strict=True))
    block._courses = {}
    for s, rows in groupby((site for site in view.sites if site.is_decision), lambda site: site.site):
        own = list(rows)
        may_close = s in closing_by_option or any(site.closing_cost for site in own)
        block._courses[s] = _add_course(block, own, usual[s], may_close)
        _enter_terms(block, ledger, own, usual[s], may_close)
    return view


def _add_course(block: Block, rows: Sequence[Row], usual: str, may_close: bool) -> str:
    """A candidate stays open, unless it has a closing cost. An existing site that closes stays closed."""
    for site in rows:
        if site.status in HELD:
            site.open.fix(int(site.status == "open"))
    steps = list(pairwise(site for site in rows if site.status != "closed"))
    statuses = [usual if site.status in HELD else site.status for _, site in steps]
    for (before, site), status in zip(steps, statuses, strict=True):
        if status == "existing":
            block.stays_closed[site.site, site.period] = site.open <= before.open
        elif status not in HELD and not may_close:
            block.stays_open[site.site, site.period] = before.open <= site.open
    is_shut = [site.status == "closed" for site in rows]
    if rows[0].exists:
        is_one_way = is_shut == sorted(is_shut) and set(statuses) <= {"existing", *HELD}
        return ONLY_CLOSES if is_one_way else MAY_DO_BOTH
    is_one_way = is_shut == sorted(is_shut, reverse=True) and "existing" not in statuses
    return ONLY_OPENS if is_one_way and (not may_close or set(statuses) <= set(HELD)) else MAY_DO_BOTH


def _enter_terms(block: Block, ledger: Ledger, rows: Sequence[Row], usual: str, may_close: bool) -> None:
    course, existed = block._courses[rows[0].site], getattr(rows[0], EXISTED)  # of a held site, that may be unknown
    was_open: Expression = int(rows[0].exists)
    openings = []
    for site in rows:
        s, t = site.site, site.period
        ledger.cost("fixed", cell(block.site_fixed_cost, s, t) * site.open, at=site)
        ledger.pollution("fixed", cell(block.site_fixed_pollution, s, t) * site.open, at=site)
        opens = site.open - was_open if course == ONLY_OPENS else 0
        if course == MAY_DO_BOTH:
            openings.append(opens := rise(block, "opens", key(s, t), site.open, was_open))
        if existed == 0 and course != ONLY_CLOSES:
            ledger.cost("opening", cell(block.site_opening_cost, s, t) * opens, at=site)
        if course != ONLY_OPENS and site.is_available:
            ledger.cost("closing", cell(block.site_closing_cost, s, t) * (was_open - site.open + opens), at=site)
        was_open = site.open
    if may_close and len(openings) > 1 and usual not in (*HELD, "existing"):
        pauses = sum(before.status != "closed" and site.status == "closed" for before, site in pairwise(rows))
        define(block, "opens_once", rows[0].site, sum(openings) <= 1 + pauses)
