"""The folders stand in an order, and each imports only from those before it."""

import ast
from pathlib import Path

PACKAGE = Path(__file__).parents[1] / "gpu_sa"
LAYERS = "host kernels air system run display options result streets formats report staging engine"
LAYERS += " kinds bound methods solver writing many experiments __version__ cli __main__ __init__"


def imported(path):
    """The folders and top modules that a file of the package imports."""
    depth = len(path.relative_to(PACKAGE).parts)
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.ImportFrom) and node.level == depth:
            yield from [node.module.split(".")[0]] if node.module else [a.name for a in node.names]


def test_no_folder_imports_from_a_later_one():
    rank = LAYERS.split().index
    upward = [
        (str(path), target)
        for path in PACKAGE.rglob("*.py")
        for target in imported(path)
        if rank(target) > rank(path.relative_to(PACKAGE).parts[0].removesuffix(".py"))
    ]
    assert upward == []
