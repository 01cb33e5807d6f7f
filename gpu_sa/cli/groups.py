"""The groups of options that several commands share, made from the options' declarations."""

import argparse
from collections.abc import Collection
from typing import Any

from ..formats.options import FIELD_OPTIONS, READ_OPTIONS, flag_of
from ..host.model.air import NO_PERMISSION
from ..host.model.checks import Amount, OneOf, Whole, flag
from ..host.model.fields import Declaration
from ..options import Options, count

INSTANCE_GROUPS = {
    "trucks": "A benchmark file brings its own values. Give units: a bare time is in the file's.",
    "stops": None,
    "drones": None,
    "the air": f"{NO_PERMISSION}.",
    "reading the file": None,
    "rules": None,
}


def outputs(command: argparse.ArgumentParser, kinds: str) -> None:
    option = command.add_argument
    option(
        "-o", "--output", action="append", default=[], metavar="FILE", help=f"repeatable: {kinds}"
    )
    option("--json", action="store_true", help="print JSON, and nothing else, on standard output")


def time_limit(command: argparse.ArgumentParser, default: str) -> None:
    purpose = f"for the whole command, a first compile aside; {default}"
    command.add_argument("--time-limit", metavar="SECONDS", help=purpose)


def instance(command: argparse.ArgumentParser, without: Collection[str] = ()) -> None:
    for title, about in INSTANCE_GROUPS.items():
        group = command.add_argument_group(title, about)
        for name, declared in READ_OPTIONS.items():
            if declared.group == title and name not in without:
                _add(group, name, declared)


def search(command: argparse.ArgumentParser) -> Any:
    about = "A chain is one of many searches that run at once."
    group = solving(command.add_argument_group("search", about), "search")
    solving(command.add_argument_group("hardware"), "hardware", "processors", "cluster")
    return group


def solving(group: Any, *titles: str) -> Any:
    """Add some groups of the options of `solve`."""
    for name, declared in Options.declarations().items():
        if declared.group in titles:
            _add(group, name, declared)
    return group


def _add(group: Any, name: str, declared: Declaration) -> None:
    check, meaning = declared.check, str(declared.help).replace("%", "%%")
    settings: dict[str, Any] = {"metavar": declared.metavar, "type": declared.from_text}
    if check is flag:  # A file may have set one of an instance's, so that has a --no- form.
        settings = {
            "action": argparse.BooleanOptionalAction if name in FIELD_OPTIONS else "store_true"
        }
    elif isinstance(check, OneOf):
        settings = {"choices": check.choices}
    elif isinstance(check, Whole):
        settings = {"metavar": "N", "type": count}
    elif isinstance(check, Amount):
        settings = {"metavar": "T"} if check.is_time else {"metavar": "X", "type": float}
    elif declared.is_repeatable:
        settings["action"] = "extend" if declared.from_text else "append"
        meaning += "; repeatable"
    group.add_argument(flag_of(name), help=meaning, **settings)
