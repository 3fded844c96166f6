"""Reads an MPS or LP file with HiGHS, and refuses whatever that would drop or misread."""

import gzip
import io
import re
import tempfile
import zlib
from pathlib import Path

import highspy

from gscn_pyomo.errors import InputError
from gscn_pyomo.model.files import dialects
from gscn_pyomo.model.files.matrix_models import MAY_BE_OFF
from gscn_pyomo.network import limits
from gscn_pyomo.network.reading.decoding import decode, read_bytes

_LOSES_DATA = re.compile("ignored|same name")
_MOST_MESSAGES = 3  # that are searched for a row
_KEEP_EVERY_NUMBER = {"small_matrix_value": 1e-12, "large_matrix_value": highspy.kHighsInf}


def read_matrix(path: Path, format: str, encoding: str | None) -> tuple[highspy.HighsLp, list[str]]:
    """`format` is mps or lp. Also returns the warnings."""
    text, guess = decode(_unpacked(path), path.name, encoding)
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    respelt, names = dialects.plain_mps(text, path.name) if format == "mps" else (text, {})
    highs, status, log = _parse(respelt, format)
    log = [re.sub(r"~\w+", lambda code: names.get(code[0], code[0]), message) for message in log]
    problems = [message for message in log if message.startswith("ERROR") or _LOSES_DATA.search(message)]
    if problems or status == highspy.HighsStatus.kError:
        cause = re.sub(r"(:| is)? ignored\.$", " would be lost.", _cause((problems or ["it cannot be read"])[0]))
        raise InputError(f"{_place(problems[:1] + log, text, path.name)}: {cause}")

    matrix = highs.getLp()
    if not matrix.num_col_:
        raise InputError(f"{path.name}: it holds no variables. Is it an {format.upper()} file?")
    if any(highs.getModel().hessian_.value_):
        raise InputError(f"{path.name}: its objective is quadratic. Write it with linear terms only.")
    for name, kind, upper in zip(matrix.col_names_, matrix.integrality_, matrix.col_upper_, strict=False):
        if kind in MAY_BE_OFF and upper >= highspy.kHighsInf:
            raise InputError(f"{path.name}: {names.get(name, name)} needs an upper bound, as it is semi-continuous.")
    if format == "lp":
        dialects.hold_binaries(matrix, text)
    else:
        matrix.col_names_ = [names.get(name, name) for name in matrix.col_names_]
        matrix.row_names_ = [names.get(name, name) for name in matrix.row_names_]
        matrix.sense_ = dialects.mps_sense(text)
    warnings = [f"{path.name}: {guess}"] if guess else []
    return matrix, warnings + [f"{_place([message], text, path.name)}: {_cause(message)}" for message in log]


def _unpacked(path: Path) -> bytes:
    content = read_bytes(path)
    if path.suffix.lower() != ".gz":
        return content
    try:
        content = gzip.GzipFile(fileobj=io.BytesIO(content)).read(limits.MOST_FILE_BYTES + 1)
    except (OSError, EOFError, zlib.error):
        raise InputError(f"{path.name}: this is not a whole gzip file.") from None
    if len(content) > limits.MOST_FILE_BYTES:
        raise InputError(f"{path.name}: unpacked, it is over the limit of {limits.MOST_FILE_BYTES:,} bytes.")
    return content


def _parse(text: str, format: str) -> tuple[highspy.Highs, highspy.HighsStatus, list[str]]:
    """Also returns HiGHS's errors and warnings."""
    highs, log = highspy.Highs(), list[str]()
    for name, value in {"log_to_console": False, **_KEEP_EVERY_NUMBER}.items():
        highs.setOptionValue(name, value)
    highs.cbLogging.subscribe(lambda event: log.append(event.message))
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder) / f"model.{format}"
        copy.write_text(text, "utf-8", newline="\n")
        try:
            status = highs.readModel(str(copy))
        except UnicodeDecodeError:  # HiGHS cut a letter in two, in quoting a line that it could not read
            status = highspy.HighsStatus.kError
    messages = [message.replace(str(copy), "") for message in log if message.startswith(("ERROR", "WARNING"))]
    return highs, status, messages


def _cause(message: str) -> str:
    return re.sub(r"^(ERROR|WARNING):\s*", "", message).splitlines()[0].strip() + "."


def _place(messages: list[str], text: str, source: str) -> str:
    """The LP reader gives the row. For the MPS reader it is the one that holds every word that a message quotes."""
    for message in messages[:_MOST_MESSAGES]:
        if given := re.search(r"--> :(\d+)", message):
            return f"{source}, row {given[1]}"
        words = set(" ".join(map("".join, re.findall(r'"([^"]*)"|\(([^)]*)\)', message))).split())
        rows = [number for number, line in enumerate(text.split("\n"), 1) if words and words <= set(line.split())]
        if len(rows) == 1:
            return f"{source}, row {rows[0]}"
    return source
