"""A solve asks for its searches, and does not run them. So many solves can share one scheduler.

The functions of this package that may search are generators. They yield a `Request`, and are
sent its `Finding`.
"""

from collections.abc import Generator
from typing import NamedTuple, TypeVar

from ..host.model.instance import Instance
from ..methods import method
from ..options import Options
from ..result import Finding
from ..system.monitor import Monitor

Value = TypeVar("Value")


class Request(NamedTuple):
    instance: Instance
    options: Options
    monitor: Monitor

    def run(self) -> Finding:
        return method(self.options.method)(*self)


Solving = Generator[Request, Finding, Value]


def alone(solving: Solving[Value]) -> Value:
    """Its value, with each search run as it is asked for."""
    try:
        request = next(solving)
        while True:
            try:
                finding = request.run()
            except BaseException as error:  # A solve has its own answer to Ctrl-C.
                request = solving.throw(error)
            else:
                request = solving.send(finding)
    except StopIteration as end:
        value: Value = end.value
        return value
