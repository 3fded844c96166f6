"""Finds the formulations and the example: inside the package in a wheel, beside it in a checkout."""

from pathlib import Path


def bundled(relative: str) -> Path:
    package = Path(__file__).parent
    in_wheel = package / "data" / relative
    return in_wheel if in_wheel.exists() else package.parent / relative
