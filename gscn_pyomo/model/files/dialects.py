"""What MPS and LP files may say that HiGHS's readers would take for something else."""

import re

import highspy
import numpy as np

from gscn_pyomo.errors import InputError

_DATA_SECTIONS = {"ROWS", "COLUMNS", "RHS", "RANGES", "BOUNDS"}
_SENSES = {"MAX", "MAXIMIZE", "MAXIMISE", "MIN", "MINIMIZE", "MINIMISE"}
# HiGHS starts a section at a line of data that begins with one of these.
_KEYWORD = re.compile(
    r"(?i)(?<!\S)(name|objsense|objname|max(imi[sz]e)?|min(imi[sz]e)?|rows|columns|ranges|bounds|rhs|endata|sos|sets|"
    r"qsection|qmatrix|quadobj|qcmatrix|csection|delayedrows|modelcuts|usercuts|indicators|gencons|pwl(obj|nam|con))(?!\S)"
)
_SENSE = re.compile(r"(?im)^[ \t]*OBJSENSE\s+(MAX|MIN)|^\*SENSE:(Max|Min)")  # PuLP says so only in a comment
_LP_BINARIES = re.compile(
    r"(?ims)^\s*bin(?:ary|aries)?(?=\s)(.*?)(?=^\s*(?:end|gen(?:erals?)?|integers?|bounds?|semi\S*|sos)(?:\s|\Z)|\Z)"
)


def plain_mps(text: str, source: str) -> tuple[str, dict[str, str]]:
    """Line for line, without the objective's sense and name. Also the names that got a code, by that code."""
    lines, section, objective, codes = text.split("\n"), "", "", dict[str, str]()
    free_rows: dict[str, int] = {}

    def coded(name: re.Match[str]) -> str:
        return codes.setdefault(name[0], f"~{len(codes):0{len(name[0]) - 1}}")  # as long, for fixed columns

    for at, line in enumerate(lines):
        words = line.split()
        if not words or line.startswith("*"):
            continue
        first, is_data = words[0].upper(), section in _DATA_SECTIONS and len(words) > 2 - line[0].isspace()
        if is_data or (section == "ROWS" and len(first) == 1):
            lines[at] = _KEYWORD.sub(coded, line)
            free_rows |= {words[1]: at} if section == "ROWS" and first == "N" else {}
        elif first == "ENDATA":
            _put_objective_first(lines, objective, free_rows, source)
            return "\n".join([*lines[:at], "ENDATA", ""]), {code: name for name, code in codes.items()}
        elif first in ("OBJSENSE", "OBJNAME") or (section in ("OBJSENSE", "OBJNAME") and first not in _DATA_SECTIONS):
            section, given = (first, words[1:]) if first in ("OBJSENSE", "OBJNAME") else (section, words)
            if section == "OBJSENSE" and not set(map(str.upper, given)) <= _SENSES:
                raise InputError(f"{source}, row {at + 1}: OBJSENSE is MAX or MIN, not {given[0]}.")
            objective, lines[at] = given[0] if given and section == "OBJNAME" else objective, "*"
        elif first in _DATA_SECTIONS or first == "NAME":
            section = first
        elif len(words) == 1 and first.isalpha() and not line[0].isspace():  # HiGHS would take it for data
            raise InputError(f"{source}, row {at + 1}: {words[0]} is not a section of a linear model in MPS.")
    last = len(text.rstrip().split("\n"))
    raise InputError(f"{source}, row {last}: it ends without ENDATA. Is it whole?")


def _put_objective_first(lines: list[str], objective: str, free_rows: dict[str, int], source: str) -> None:
    if not objective:
        return
    if objective not in free_rows:
        raise InputError(f'{source}: OBJNAME is "{objective}", but no row of type N has that name.')
    first, named = min(free_rows.values()), free_rows[objective]
    lines[first], lines[named] = lines[named], lines[first]


def mps_sense(text: str) -> highspy.ObjSense:
    said = sorted(_SENSE.findall(text), reverse=True)  # the section before the comment
    is_maximised = bool(said) and "".join(said[0]).upper() == "MAX"
    return highspy.ObjSense.kMaximize if is_maximised else highspy.ObjSense.kMinimize


def hold_binaries(matrix: highspy.HighsLp, text: str) -> None:
    """In an LP file, a binary stays one whatever its bounds."""
    binaries = {name for section in _LP_BINARIES.findall(re.sub(r"\\.*", "", text)) for name in section.split()}
    is_binary = np.array([name in binaries for name in matrix.col_names_], bool)
    matrix.col_lower_ = np.where(is_binary, np.maximum(matrix.col_lower_, 0), matrix.col_lower_)
    matrix.col_upper_ = np.where(is_binary, np.minimum(matrix.col_upper_, 1), matrix.col_upper_)
