"""Writes a model as an LP or MPS file whose names can be read."""

import re
import unicodedata
from pathlib import Path
from typing import Any

from pyomo.core.base.block import BlockData as Block

from gscn_pyomo.errors import InputError
from gscn_pyomo.files import refuse_to_overwrite, staged
from gscn_pyomo.model.linearising import linearised, needs_linearising

# What a reader would take for a number, or for a word of the format.
_MISREAD = re.compile(
    r"(?i)[\d,()]|inf|nan|e(\d|$)|(end(ata)?|st|s_t_|subject|such|that|to|free|bounds?|bin(ary|aries)?|gen(erals?)?|"
    r"int(egers?)?|semis?|sos[12]?|(min|max)(imi[sz]e|imum)?|name|rows|columns|rhs|ranges|objsense|objname|marker|"
    r"qsection|qmatrix|quadobj|qcmatrix|csection|sets|indicators|delayedrows|modelcuts|usercuts|gencons|pwl(obj|nam|con))$"
)


class _Labeler:
    """deliver[Lyon,São Paulo] becomes deliver(Lyon,Sao_Paulo). Names that would clash get a number."""

    def __init__(self) -> None:
        self._uses: dict[str, int] = {}

    def __call__(self, component: Any) -> str:
        name = unicodedata.normalize("NFKD", component.name).replace("'", "").replace("[", "(").replace("]", ")")
        name = "".join(letter for letter in name if not unicodedata.combining(letter))
        name = re.sub(r"[^A-Za-z0-9_(),]", "_", name)[:200]
        name = f"_{name}" if _MISREAD.match(name) else name
        self._uses[name] = self._uses.get(name, 0) + 1
        return name if self._uses[name] == 1 else f"{name}#{self._uses[name]}"


def export_model(model: Block, path: str | Path) -> None:
    """The suffix, .lp or .mps, chooses the format. It overwrites nothing."""
    path = Path(path)
    format = path.suffix.lower().lstrip(".")
    if format not in ("lp", "mps"):
        raise InputError(f"{path}: the name must end in .lp or .mps.")
    refuse_to_overwrite([path])
    model = linearised(model)[0] if needs_linearising(model) else model
    with staged(path.parent) as scratch:
        model.write(str(scratch / f"model.{format}"), io_options={"labeler": _Labeler()})
        (scratch / f"model.{format}").rename(scratch / path.name)
