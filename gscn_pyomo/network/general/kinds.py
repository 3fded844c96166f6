"""Which sites of a general network a word such as "warehouse" stands for."""

from gscn_pyomo.errors import InputError, did_you_mean
from gscn_pyomo.network.general.expansion import Expansion
from gscn_pyomo.network.schema import NOUNS


def sites_of_kind(network: Expansion, kind: str) -> list[str]:
    """Those of that kind. For one of the article's tiers: or else of its first synonym in use, or else in its role."""
    sites, word = network.sites, kind.casefold()
    kinds = sites["kind"].map(str.casefold).astype(object)
    for name in (word, *NOUNS.get(word, ())):
        if name and (is_of_kind := kinds.isin([name, f"{name}s"])).any():
            return sites["site"][is_of_kind].tolist()
    by_role = roles(network)
    if word not in by_role:
        known = set(sites["kind"]) - {""}
        raise InputError(f'no kind of site is called "{kind}".' + did_you_mean(kind, known))
    return [site for site in sites["site"] if site in by_role[word]]


def roles(network: Expansion) -> dict[str, set[str]]:
    """By what the sites do. One may have several."""
    terms = network.run_terms
    takers, givers = (set(terms["site"][side]) for side in (terms["amount"] < 0, terms["amount"] > 0))
    ordering, sending = set(network.demand["site"]), set(network.lanes["from"])
    passing = sending - takers - givers - ordering
    return {
        "supplier": givers - takers,
        "manufacturer": (givers & takers) or givers,
        "warehouse": passing or sending - ordering,
        "customer": ordering,
    }
