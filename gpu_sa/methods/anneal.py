"""The methods `anneal` and `thesis`."""

from ..host.model.instance import Instance
from ..options import Options
from ..result import Finding
from ..search.annealing import anneal
from ..search.choice import kind_for
from ..system.monitor import Monitor


def find(instance: Instance, options: Options, monitor: Monitor) -> Finding:
    return anneal(kind_for(instance, options.method), instance, options, monitor)
