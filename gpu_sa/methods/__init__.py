"""The methods behind `solve`: a module for each, with a function `find`."""

from collections.abc import Callable
from importlib import import_module

from ..host.model.instance import Instance
from ..options import ANNEALERS, Options
from ..result import Finding
from ..system.monitor import Monitor


def method(name: str) -> Callable[[Instance, Options, Monitor], Finding]:
    """Its heavy libraries are imported only now."""
    return import_module(f".{'anneal' if name in ANNEALERS else name}", __name__).find
