"""Finds the network in any model by the names of its variables, wherever its blocks are nested."""

from collections.abc import Callable
from itertools import islice

from pyomo.core.base.block import BlockData as Block

from gscn_pyomo.errors import ModelError
from gscn_pyomo.model.article.view import ArticleView, has_variable
from gscn_pyomo.model.general.view import GeneralView
from gscn_pyomo.model.view import View
from gscn_pyomo.network.data import Network


def views_of(model: Block) -> list[View]:
    """One for each set of flows; none in a model with other names. The solvers need no names."""
    found: list[View] = []
    seen = set()
    for block in model.block_data_objects(active=True):
        if getattr(block, "_has_general_flows", False):  # names such as `flow` are too common to go by
            if (sites := _enclosing(block, lambda each: hasattr(each, "_has_general_sites"))) is not None:
                found.append(GeneralView(block, sites))
        elif has_variable(block, "deliver"):
            sites = _enclosing(block, lambda each: has_variable(each, "open_warehouse"))
            flows = frozenset(map(id, islice(block.deliver.values(), 1))) or id(block.deliver)
            if sites is not None and flows not in seen:  # a reference to another block's flows is no further case
                seen.add(flows)
                found.append(ArticleView(block, _declaring_block(sites)))
    cases = [view.block.name if view.block.index() is None else str(view.block.index()) for view in found]
    if len(set(cases)) < len(cases):
        cases = [view.block.name for view in found]
    for view, case in zip(found, cases, strict=True):
        view.case = case if len(found) > 1 else ""
    return found


def _enclosing(block: Block | None, has_sites: Callable[[Block], bool]) -> Block | None:
    while block is not None and not has_sites(block):
        block = block.parent_block()
    return block


def _declaring_block(sites: Block) -> Block:
    """Where the sites are only a reference, the block that they and their costs belong to."""
    reference = sites.component("open_warehouse")
    if not reference.is_reference() or not len(reference):
        return sites
    declared = next(iter(reference.values())).parent_component()
    has_same_members = list(map(id, declared.values())) == list(map(id, reference.values()))
    return declared.parent_block() if declared.local_name == "open_warehouse" and has_same_members else sites


def named_views(model: Block, purpose: str) -> list[View]:
    if views := views_of(model):
        return views
    raise ModelError(f"{purpose} needs the components of build_model, such as deliver and open_warehouse.")


def view_of(block: Block) -> View:
    """The view of a model, or of one demand case's block."""
    first, *others = named_views(block, "a view")
    if others:
        raise ModelError(f"this model has several sets of flows. Give the block of one, such as {first.block.name}.")
    return first


def with_distinct_sites(views: list[View]) -> list[View]:
    """One for each set of sites, however many demand cases share it."""
    return list({id(view.site_block): view for view in views}.values())


def network_of(model: Block) -> Network | None:
    """The tables that the model was built from, if it was."""
    held = [*(view.network for view in views_of(model)), getattr(model.model(), "network", None)]
    return next((network for network in held if isinstance(network, Network)), None)
