"""Where each benchmark network is: in the repository's archive, or in the folder of public sets."""

import os
import re
import tarfile
from pathlib import Path

HERE = Path(__file__).parent
PUBLIC = Path(os.environ.get("GSCN_BENCHMARKS", HERE.parent.parent / "shared" / "benchmarks"))
UNPACKED = HERE / "unpacked"
MADE_UP = ("green", "general")
_IN_OR_DATASETS = {
    "tscflp": "TSCFLP/SP/Fernandes2014/instances",
    "mauri": "TSCFLP/MP/Mauri2021/instances",
    "diaz": "SSCFLP/formatted/Lib_1",
    "holmberg": "SSCFLP/formatted/Lib_2",
    "yang": "SSCFLP/formatted/Lib_4",
    "tbed": "SSCFLP/formatted/Lib_5",
}


def path_of(name: str) -> Path | None:
    """None if it is a public network that is absent."""
    family, network = name.replace("split/", "single/").split("/")
    if family in MADE_UP:
        return _unpacked(name)
    found = next((path for path in _places(family, network) if path.is_file()), None)
    return found or _with_capacity(network)


def _places(family: str, network: str) -> list[Path]:
    """Under our own name for it, and then under its source's."""
    ours, or_datasets = PUBLIC / family / f"{network}.txt", PUBLIC / "OR-Datasets" / "Facility-Location"
    if family == "single":
        authors, number = network.split("-")
        return [ours, or_datasets / _IN_OR_DATASETS[authors] / f"p{number}"]
    folder = or_datasets / _IN_OR_DATASETS[family] if family in _IN_OR_DATASETS else PUBLIC
    return [ours, folder / f"{network}.txt"]


def _with_capacity(network: str) -> Path | None:
    """OR-Library's capa, capb and capc leave the capacity to the user. Our names for them end with it."""
    named = re.fullmatch(r"(cap[abc])-(\d+)", network)
    source = named and next((path for path in _places("orlib", named[1]) if path.is_file()), None)
    if not source:
        return None
    return _written(UNPACKED / f"{network}.txt", source.read_bytes().replace(b"capacity", named[2].encode()))


def _unpacked(name: str) -> Path:
    with tarfile.open(HERE / "made_up.tar.xz") as archive:
        for member in archive:
            if member.name.startswith(f"{name}/") and not (UNPACKED / member.name).exists():
                _written(UNPACKED / member.name, archive.extractfile(member).read())
    return UNPACKED / name


def _written(path: Path, content: bytes) -> Path:
    """Whole or not at all, as another process may be reading it."""
    path.parent.mkdir(parents=True, exist_ok=True)
    scratch = path.with_name(f".{os.getpid()}")
    scratch.write_bytes(content)
    return scratch.replace(path)
