# The public API. `__init__.py` reads this list, and imports each name when it is first used.
from .bound.entry import lower_bound as lower_bound
from .formats.generator import generate as generate
from .formats.many import read_many as read_many
from .formats.reading import read as read
from .formats.stored.instances import write_instance as write_instance
from .formats.stored.plans import read_plan as read_plan
from .host.errors import BackendError as BackendError
from .host.errors import GpuSaError as GpuSaError
from .host.errors import InputError as InputError
from .host.errors import InvalidPlanError as InvalidPlanError
from .host.errors import NoPlanError as NoPlanError
from .host.errors import ServerError as ServerError
from .host.evaluate.many import validate_many as validate_many
from .host.model.instance import Instance as Instance
from .host.model.instances import Instances as Instances
from .host.model.plan import Plan as Plan
from .host.model.plan import Route as Route
from .host.model.plan import Sortie as Sortie
from .host.model.rules import Rules as Rules
from .host.model.vehicles import Truck as Truck
from .host.replan.verdict import validate as validate
from .many.entry import solve_many as solve_many
from .report.drivers import write_drivers as write_drivers
from .report.missions import write_missions as write_missions
from .report.plots import plot_map as plot_map
from .report.plots import plot_timeline as plot_timeline
from .report.writing import write as write
from .result import Result as Result
from .results import Results as Results
from .run import Run as Run
from .solving.solver import solve as solve
from .system.progress import Progress as Progress

__version__: str
