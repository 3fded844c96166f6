"""The errors that a user can mend, and the wording that they share."""

import difflib
import re
from collections.abc import Iterable, Sequence

_CONTROL_CHARACTERS = re.compile("[\x00-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")


class InputError(ValueError):
    """Bad data, settings or options. `problems` holds one message for each fault."""

    def __init__(self, problems: str | Sequence[str]) -> None:
        self.problems = [problems] if isinstance(problems, str) else list(problems)
        super().__init__(self.problems)

    def __str__(self) -> str:
        return "\n".join(printable(problem) for problem in self.problems)


class ModelError(InputError):
    """A part of the Pyomo model that cannot be honoured; the message names it."""


class UnboundedError(ModelError):
    """The model has designs, but no best one."""


class InputWarning(UserWarning):
    """The input was read, with an assumption that the user should know of."""


def printable(text: object) -> str:
    """Spell out control characters, so that a name cannot steer the terminal."""
    return _CONTROL_CHARACTERS.sub(lambda match: repr(match.group())[1:-1], str(text))


def closest(word: str, known: Iterable[str], cutoff: float = 0.6) -> str | None:
    by_folded = {name.casefold(): name for name in known}
    matches = difflib.get_close_matches(word.casefold(), by_folded, n=1, cutoff=cutoff)
    return by_folded[matches[0]] if matches else None


def did_you_mean(word: str, known: Iterable[str], otherwise: str = "") -> str:
    match = closest(word, known)
    return f' Did you mean "{match}"?' if match else f" {otherwise}".rstrip()


def some_of(names: Sequence[str], most: int = 8) -> str:
    separator = "; " if any("," in name for name in names[:most]) else ", "  # as in "Dallas, TX"
    rest = f" and {len(names) - most:,} more" if len(names) > most else ""
    return separator.join(names[:most]) + rest


def amount(number: float) -> str:
    if 0 < abs(number) < 1e-3:
        return f"{number:.6g}"
    return f"{number:,.6f}".rstrip("0").rstrip(".")
