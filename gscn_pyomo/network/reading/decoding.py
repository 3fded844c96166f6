"""From a file to its text, in whichever encoding it was saved."""

import codecs
from functools import partial
from pathlib import Path

import charset_normalizer
from charset_normalizer.utils import unicode_range

from gscn_pyomo.errors import InputError
from gscn_pyomo.network import limits

_UNICODE = ["ascii", "utf_8", "utf_16", "utf_16_le", "utf_16_be", "utf_32"]
# A few names cannot tell more of them apart. Asked together, "Köln" would be taken for Chinese, so Western comes first.
_CODE_PAGES = [["cp1252", "cp1251"], ["cp932", "gb18030", "cp949"]]


def read_bytes(path: Path) -> bytes:
    try:
        if path.exists() and not path.is_file():
            raise InputError(f"{path}: expected a file.")
        if path.stat().st_size > limits.MOST_FILE_BYTES:
            raise InputError(f"{path.name}: the file is over the limit of {limits.MOST_FILE_BYTES:,} bytes.")
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}).") from None


def _unlikeliness(match: charset_normalizer.CharsetMatch) -> tuple[bool, float, int]:
    text = str(match)
    alphabets = 1 if text.isascii() else len(set(map(unicode_range, set(text))))  # its own count is slow for millions
    return "utf_8" not in match.could_be_from_charset, match.chaos, alphabets


def decode(content: bytes, source: str, encoding: str | None) -> tuple[str, str | None]:
    """The text, and a warning if its code page had to be inferred. `encoding` is for files that are not Unicode."""
    try:
        families = [[codecs.lookup(encoding).name]] if encoding else _CODE_PAGES
    except LookupError:
        raise InputError(f'no encoding is called "{encoding}". Name one such as cp1250.') from None
    # The default threshold takes digits, commas and stray control codes for noise. UTF-16 read as UTF-8 scores 4.
    ask = partial(charset_normalizer.from_bytes, content, threshold=2.5, preemptive_behaviour=False)
    matches = (match for family in families for match in ask(cp_isolation=_UNICODE + family))
    match = min(matches, key=_unlikeliness, default=None)
    if match is None:
        raise InputError(f"{source}: its encoding is unclear. Name it with --encoding, or save the file as CSV UTF-8.")
    text = str(match)
    if encoding or match.encoding in _UNICODE:
        return text, None
    sample = next((line for line in text.splitlines() if not line.isascii()), "")[:60]
    return text, f'not UTF-8, so read as {match.encoding}, which gives "{sample}". If that is wrong, use --encoding.'
