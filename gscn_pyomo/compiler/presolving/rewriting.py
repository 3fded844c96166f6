"""A rewriting gives the program further columns and rows. The old ones keep their numbers, if not their terms."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from gscn_pyomo.compiler.compressed import Compressed
from gscn_pyomo.compiler.program import Program


class Rewriting(NamedTuple):
    program: Program
    forward: Callable[[np.ndarray], np.ndarray]  # from a design of the old program to one that costs no more
    backward: Callable[[np.ndarray], np.ndarray]  # and likewise from one of the new
    column_namesakes: np.ndarray  # by further column: the old one that messages call it by
    row_namesakes: np.ndarray


def with_columns(program: Program, cost: np.ndarray, upper: np.ndarray, integer: np.ndarray) -> Program:
    """They start from 0, and are in no row yet."""
    return replace(
        program,
        cost=np.r_[program.cost, cost],
        lower=np.r_[program.lower, np.zeros(len(cost))],
        upper=np.r_[program.upper, upper],
        integer=np.r_[program.integer, integer],
    )


def substituted(program: Program, change: sparse.sparray) -> Program:
    """In columns y, where the old ones are `change @ y`. A column that stands for none of the old is fixed at 0."""
    rows, is_gone = (program.rows.matrix(len(program.cost)) @ change).tocsr(), abs(change).sum(axis=0) == 0
    rows.eliminate_zeros()
    rows.sort_indices()
    return replace(
        program,
        cost=program.cost @ change,
        lower=np.where(is_gone, 0.0, program.lower),
        upper=np.where(is_gone, 0.0, program.upper),
        rows=Compressed(rows.indptr, rows.indices, rows.data),
    )
