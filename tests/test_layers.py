"""The folders stand in an order, and each imports only from those before it."""

import ast

import networkx

from tests.support.paths import ROOT

LAYERS = """
    host.errors host.model host.evaluate host.replan host.solvers kernels system geo run
    report.text options result results geo.streets formats report engine backends search bound
    methods solving report.writing many experiments __version__ cli __main__ __init__
""".split()  # noqa: SIM905


def rank(parts):
    """That of the innermost layer that holds a module."""
    names = ".".join(parts[:2]), parts[0]
    return LAYERS.index(next(name for name in names if name in LAYERS))


def imports(path):
    """The name of a file within the package, and that of each thing which it imports from it."""
    own = path.relative_to(ROOT).with_suffix("").parts
    own = own[1:] if own[0] == "gpu_sa" else own
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.ImportFrom) and node.level:
            module = (*own[: -node.level], *(node.module.split(".") if node.module else ()))
            yield from ((own, (*module, name.name)) for name in node.names)


def all_imports(*folders):
    return [pair for f in folders for path in (ROOT / f).rglob("*.py") for pair in imports(path)]


def test_no_folder_imports_from_a_later_one():
    pairs = all_imports("gpu_sa", "host", "kernels")
    assert [(own, target) for own, target in pairs if rank(target) > rank(own)] == []


def test_the_host_and_the_kernels_share_no_code():
    assert [(own, to) for own, to in all_imports("host", "kernels") if to[0] != own[0]] == []


def test_no_imports_go_in_a_circle():
    pairs = all_imports("gpu_sa", "host", "kernels")
    modules = {own for own, _ in pairs}
    graph = networkx.DiGraph((own, to if to in modules else to[:-1]) for own, to in pairs)
    assert len(graph) > 100
    assert list(networkx.simple_cycles(graph)) == []
