"""The methods `anneal` and `thesis`."""

from ..engine.annealing import anneal
from ..host.instance import Instance
from ..kinds.choice import kind_for
from ..options import Options
from ..result import Finding
from ..system.monitor import Monitor


def find(instance: Instance, options: Options, monitor: Monitor) -> Finding:
    return anneal(kind_for(instance, options.method), instance, options, monitor)
