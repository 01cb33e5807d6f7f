"""`generate` and `convert`."""

from argparse import Namespace
from pathlib import Path

from ..formats import generator
from ..formats.stored.instances import INSTANCE_EXTENSIONS, instance_text, write_instance
from ..host.model.instance import Instance
from ..report.text.phrases import counted
from ..system.files import check_output
from ..system.monitor import log
from .arguments import input_paths, instance_from
from .main import Status


def generate(arguments: Namespace) -> Status:
    if arguments.output:
        check_output(Path(arguments.output), INSTANCE_EXTENSIONS)
    return _deliver(generator.generate(arguments.customers, seed=arguments.seed), arguments.output)


def convert(arguments: Namespace) -> Status:
    if output := arguments.target:
        check_output(Path(output), INSTANCE_EXTENSIONS, input_paths(arguments))
    instance = instance_from(arguments, arguments.instance)
    if instance.notes.assumptions:
        log.info(f"Assumed: {'; '.join(instance.notes.assumptions)}.")
    return _deliver(instance, output)


def _deliver(instance: Instance, output: str | None) -> Status:
    if output:
        write_instance(instance, output)
        log.info(f"Wrote {counted(instance.stop_count, 'customer')} to {output}.")
    else:
        print(instance_text(instance, ascii_only=True), end="")
    return Status.DONE
