"""From a file to its text, in whichever encoding it was saved."""

import codecs
import re
from pathlib import Path

from gscn_pyomo.errors import InputError
from gscn_pyomo.network import limits

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# What the words of each code page look like when it is the right one.
_SCRIPTS = {
    "cp1251": r"[А-ЯЁІЇЄ]?[а-яёіїє]+|[А-ЯЁІЇЄ]+|[№«»–—]",
    "cp932": r"[\u3000-\u30ff\u4e00-\u9fff\uff01-\uff5e]+",
    "gb2312": r"[\u3000-\u303f\u4e00-\u9fff\uff01-\uff5e]+",
    "euc_kr": r"[\uac00-\ud7a3]+",
}
_WORD_WITH_HIGH_BYTES = re.compile(rb"[^\x00-\x20,;\"]*[\x80-\xff][^\x00-\x20,;\"]*")


def read_bytes(path: Path) -> bytes:
    try:
        if path.exists() and not path.is_file():
            raise InputError(f"{path}: expected a file.")
        if path.stat().st_size > limits.MOST_FILE_BYTES:
            raise InputError(f"{path.name}: the file is over the limit of {limits.MOST_FILE_BYTES:,} bytes.")
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}).") from None


def decode(content: bytes, source: str, encoding: str | None) -> tuple[str, str | None]:
    """The text, and a warning if its code page had to be inferred. `encoding` is for files that are not Unicode."""
    marked = next((name for mark, name in _MARKS if content.startswith(mark)), None)
    if marked is None and content[:200].count(0) > len(content[:200]) / 4:
        marked = "utf-16-le" if content[1:200:2].count(0) > content[:200:2].count(0) else "utf-16-be"
    try:
        return content.decode(marked or "utf-8"), None
    except UnicodeDecodeError as error:
        place = f"{source}, row {len(content[: error.start + 1].splitlines())}"
    if marked and marked != "utf-8-sig":
        raise InputError(f"{source}: this is not whole {marked} text. Save it again as CSV UTF-8.")
    content = content.removeprefix(codecs.BOM_UTF8)
    if encoding:
        try:
            return content.decode(encoding), None
        except (LookupError, UnicodeError) as error:
            raise InputError(f"{place}: it cannot be read with the encoding {encoding} ({error}).") from None
    return _infer(content, place)


def _infer(content: bytes, place: str) -> tuple[str, str]:
    lines = [line for line in content[:2_000_000].splitlines() if not line.isascii()][:2000]
    words = [word for line in lines for word in _WORD_WITH_HIGH_BYTES.findall(line[:2000])]
    words = words or _WORD_WITH_HIGH_BYTES.findall(next(line for line in content.splitlines() if not line.isascii()))
    # In Western European text, accented letters are few among plain ones.
    dense = sum(bool(re.search(rb"[\x80-\xff]{3}|^[\x80-\xff]{2}\d*$|([\x81-\x9f].){2}", word)) for word in words)
    if dense <= len(words) / 4:
        name, text = ("cp1252", re.sub("[\udc80-\udcff]", _western_letter, content.decode("utf-8", "surrogateescape")))
    else:
        fitting = [name for name, script in _SCRIPTS.items() if _fits(content, words, name, script)]
        if len(fitting) != 1:
            readings = [f'"{words[0].decode(name, "replace")}" ({name})' for name in fitting or _SCRIPTS]
            raise InputError(
                f"{place}: the file is not UTF-8, and its encoding is unclear: it may say {' or '.join(readings)}. "
                "Name the code page with --encoding, or save the file as CSV UTF-8."
            )
        name, text = fitting[0], content.decode(fitting[0])
    example = words[0].decode(name, "replace")
    return (
        text,
        f'not UTF-8, so read with the encoding {name}, which gives "{example}". If that is wrong, use --encoding.',
    )


def _western_letter(match: re.Match[str]) -> str:
    byte = bytes([ord(match.group()) - 0xDC00])
    return byte.decode("cp1252", "ignore") or byte.decode("latin-1")


def _fits(content: bytes, words: list[bytes], encoding: str, script: str) -> bool:
    try:
        content.decode(encoding)
        runs = re.findall(r"[^\x00-\x7f]+", b" ".join(words).decode(encoding))
    except UnicodeDecodeError:
        return False
    return sum(bool(re.fullmatch(script, run)) for run in runs) >= 0.9 * len(runs)
