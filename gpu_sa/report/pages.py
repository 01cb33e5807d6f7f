"""Filling in the templates of our pages. They escape all text."""

from importlib.resources import files
from typing import Any

import jinja2

from ..host.model.instance import Instance
from .text.clock import clock, moment, span
from .text.phrases import objective_figure, printable


def template(name: str, instance: Instance) -> jinja2.Template:
    environment = jinja2.Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True)
    figure: Any = objective_figure if instance.goal.objective == "cost" else span
    environment.filters |= {
        "clock": lambda time: clock(instance, time, seconds=False),
        "moment": lambda time: moment(instance, time),
        "span": lambda time: span(instance, time),
        "figure": lambda value: figure(instance, value),
        "printable": printable,
    }
    return environment.from_string(packaged(name), {"instance": instance})


def packaged(name: str, package: str = __package__) -> str:
    return files(package).joinpath(name).read_text("utf-8")
