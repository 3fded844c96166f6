"""Tables and numbers as the docs show them."""

from collections.abc import Iterable, Sequence
from typing import Any


def table(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    return "\n".join("| " + " | ".join(map(str, row)) + " |" for row in (header, ["---"] * len(header), *rows))


def shown(value: float | None, format: str, unit: str = "") -> str:
    return "-" if value is None else f"{value:z{format}}{unit}"
