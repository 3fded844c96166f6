"""The edits that are being tried, the kept cases, and the one thread that solves them."""

import itertools
import threading
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import partial
from typing import Any

from gscn_pyomo.app.kept import KeptCases
from gscn_pyomo.app.levers import levers_for, site_cells
from gscn_pyomo.app.search import Search
from gscn_pyomo.errors import InputError, printable
from gscn_pyomo.model.library import Formulation
from gscn_pyomo.network.catalogue import ALL_TABLES, BESIDE
from gscn_pyomo.network.data import Network
from gscn_pyomo.network.names import as_name
from gscn_pyomo.network.what_ifs.cases import Row, apply_case, by_case, read_rows
from gscn_pyomo.report import amounts
from gscn_pyomo.report.pages import cases as side_by_side
from gscn_pyomo.report.pages.book import Atlas, Book, Entry, credits_for, page
from gscn_pyomo.report.pages.reports import TODAY
from gscn_pyomo.report.pages.slots import slot
from gscn_pyomo.report.summary import verdict
from gscn_pyomo.solvers.baselines import usual_baseline
from gscn_pyomo.study.cases import AS_IT_IS, RECOMMENDED, entry_of, outcome_of, price_today, today_entry

NOW = "This what-if"
MOST_REMEMBERED = 8  # cases that were tried and not kept
Key = tuple[tuple[str, ...], ...]  # a case's rows, without their places and its name


def _key(rows: Sequence[Row]) -> Key:
    return tuple(row[2:] for row in rows)


class Workshop:
    """Its public methods may be called from any thread."""

    def __init__(
        self, network: Network, formulation: Formulation, method: str, options: dict[str, Any], file: KeptCases
    ) -> None:
        self._network, self._formulation, self._file = network, formulation, file
        self._settings = formulation.settings()
        self._new_search = partial(Search, formulation=formulation, method=method, options=options)
        self._own = {} if network.what_ifs is None else by_case(read_rows(network.what_ifs))
        self._kept = self._own | file.read()
        self._edits: list[Row] = []
        self._searches: dict[Key, Search] = {(): self._new_search(network)}
        self._outcomes: dict[Key, dict[str, Any]] = {}
        self._today: list[Entry] | None = None if usual_baseline(network) else []
        self._controls: dict[str, Any] = {"levers": [], "sites": {}}
        self._atlas: Atlas | None = None
        self._version = 0  # of the book, which the page fetches again when this rises
        self._serial = itertools.count()  # of the answers, which may reach the page out of order
        self._is_closed = self._is_paused = False
        self._lock = threading.Condition()
        self._thread = threading.Thread(target=self._work, daemon=True)
        formulation.build(network)  # what is wrong with it is for the terminal

    def start(self, most_seconds: float) -> None:
        """Returns once there is something to show."""
        self._thread.start()
        with self._lock:
            self._lock.wait_for(lambda: () in self._outcomes and self._today is not None, most_seconds)

    def close(self) -> None:
        with self._lock:
            self._is_closed = True
            self._lock.notify_all()
        self._thread.join(5)

    # What the page asks for.

    def page(self) -> str:
        return page("Workshop", Book(), self._network.name, credits_for(self._network), is_live=True)

    def state(self) -> dict[str, Any]:
        with self._lock:
            search = self._searches[_key(self._edits)]
            tables = [name for name in self._network.tables() if name not in BESIDE]
            columns = {name: [each.name for each in ALL_TABLES[name].columns if each.kind != "name"] for name in tables}
            return self._controls | {
                "serial": next(self._serial),
                "version": self._version,
                "kept": list(self._kept),
                "edits": [
                    {name: cell for name, cell in row._asdict().items() if cell and name not in ("place", "case")}
                    for row in self._edits
                ],
                "in_words": [printable(row) for row in self._edits],
                "columns": columns | {"settings": sorted(set(self._settings))},
                "is_solving": not search.has_ended,
                "progress": printable(_progress(search)),
                "file": printable(self._file.path.name),
            }

    def book(self) -> Mapping[str, Any]:
        with self._lock:
            now, version = _key(self._edits), self._version
            outcomes, today = dict(self._outcomes), self._today or []
            cases = {AS_IT_IS: [], **self._kept}
            if now not in map(_key, cases.values()):
                cases[NOW] = self._edits
        solved = {name: rows for name, rows in cases.items() if _key(rows) in outcomes}
        entries = [*today, *(entry_of(name, outcomes[_key(rows)], rows) for name, rows in solved.items())]
        if AS_IT_IS not in solved:
            return Book().as_json() | {"version": version, "case": None}
        base = len(today)
        shown = next((at for at, rows in enumerate(solved.values(), base) if _key(rows) == now), base)
        parts = []
        if len(entries) > 1:
            tables = side_by_side.cases_table(entries, base), side_by_side.changes_table(entries, base)
            parts = [*tables, side_by_side.sites_grid(entries)]
        if self._atlas is None or self._atlas.content is None:
            self._atlas = Atlas(entries)
        against = base if shown != base else 0 if today else None
        book = Book(entries, shown, against, slot(parts, units=side_by_side.units_of(entries)), self._atlas, base)
        return {**book.as_json(), "version": version, "case": repr(now) if now in outcomes else None}

    def try_edits(self, edits: list[dict[str, str]]) -> None:
        """In the place of the earlier ones. Raises InputError, and changes nothing, if they cannot be applied."""
        self._try([row._replace(place=f'"{row}"') for row in read_rows(edits)])

    def open(self, name: str) -> None:
        if name not in self._kept:
            raise InputError(f'no case is called "{name}".')
        self._try(self._kept[name])

    def _try(self, rows: list[Row]) -> None:
        search = self._searches.get(_key(rows)) or self._search_for(rows)
        with self._lock:
            self._searches.pop(_key(rows), None)  # so that the oldest come first
            self._searches[_key(rows)], self._edits = search, rows
            self._is_paused = search.is_stopped = False
            wanted = {(), *map(_key, self._kept.values())}
            for key in [key for key in self._searches if key not in wanted][:-MOST_REMEMBERED]:
                del self._searches[key]
                self._outcomes.pop(key, None)
            if _key(rows) in self._outcomes:
                self._version += 1
            self._lock.notify_all()

    def _search_for(self, rows: list[Row]) -> Search:
        if any(row.keeps_sites for row in rows):
            raise InputError("keep is for gscn sweep. Here, force the sites open or closed.")
        return self._new_search(apply_case(self._network, rows, self._settings))

    def keep(self, name: str) -> None:
        name = as_name(name)
        with self._lock:
            if not self._edits:
                raise InputError("there is nothing to keep yet. Try a what-if first.")
            if not name or name in (AS_IT_IS, RECOMMENDED, TODAY, NOW, *self._own):
                raise InputError(f'"{name}" cannot name a case. Choose another name.')
            self._kept = self._own | self._file.add(name, self._edits)
            self._version += 1
            self._lock.notify_all()

    def stop(self) -> None:
        """The best design stays. Nothing is solved until the next edit."""
        with self._lock:
            self._is_paused = self._searches[_key(self._edits)].is_stopped = True

    # The solver's thread.

    def _work(self) -> None:
        while True:
            with self._lock:
                self._lock.wait_for(lambda: self._is_closed or self._jobs())
                if self._is_closed:
                    return
                job = self._jobs()[0]
            job()

    def _jobs(self) -> list[Callable[[], None]]:
        """First a design for whatever has none, and then better ones: for the present edits before all others."""

        def due(cases: Iterable[list[Row]], is_unseen: bool) -> Iterator[Callable[[], None]]:
            for rows in cases:
                search, is_seen = self._searches.get(_key(rows)), _key(rows) in self._outcomes
                if is_seen != is_unseen and (not search.has_ended if search else not is_seen):
                    yield partial(self._advance, rows, _key(self._edits))

        first, kept = [self._edits, []], self._kept.values()
        today = [self._price_today] if self._today is None else []
        return [] if self._is_paused else [*due(first, True), *today, *due(kept, True), *due([*first, *kept], False)]

    def _price_today(self) -> None:
        try:
            outcome = price_today(self._network, self._formulation)
        except Exception:  # the page then has no today, and `gscn solve` says why
            outcome = {}
        with self._lock:
            self._today = [today_entry(outcome)] if outcome.get("verified") else []
            self._version += 1
            self._lock.notify_all()

    def _advance(self, rows: list[Row], now: Key) -> None:
        key, search = _key(rows), self._searches.get(_key(rows))
        try:
            search = search or self._searches.setdefault(key, self._search_for(rows))
            before, start = search.best, self._searches[()].best
            search.run_a_round(
                start if start and start.verified else None,
                lambda: self._is_closed or self._is_paused or _key(self._edits) != now,
            )
            assert search.best is not None
            is_news = search.has_ended or (search.has_design and (before is None or before.cost != search.best.cost))
            outcome = outcome_of(search.best) if is_news else None
        except Exception as error:  # one failed case must not end the workshop
            outcome = {"error": str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"}
            if search:
                search.fault = outcome["error"]
        if not key and search and search.best and search.has_design and not self._controls["sites"]:
            self._controls = {"levers": levers_for(self._network, search.best), "sites": site_cells(search.best)}
        with self._lock:
            if outcome:
                self._outcomes[key] = outcome
                self._version += 1
            self._lock.notify_all()


def _progress(search: Search) -> str:
    best = search.best
    if search.fault:
        return f"It cannot be solved: {search.fault}"
    if best is None or not best.verified:
        if not search.has_ended:
            return "Solving…"
        if search.is_stopped or best is None:
            return "Stopped, with no design."
        return " ".join([verdict(best), *best.reasons])
    doing = "Proved optimal" if best.status == "optimal" else "Stopped" if search.has_ended else "Searching on"
    return f"{doing}. Verified design: {amounts.money(best.cost, best.units, 5)}, gap {amounts.percent(best.gap)}."
