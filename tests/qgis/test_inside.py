"""Every check_ function in inside/ is a test that runs in QGIS's own Python, which lacks pytest."""

import ast
from pathlib import Path

import pytest

pytestmark = pytest.mark.slow
CHECKS = [
    pytest.param(path.stem, node, id=f"{path.stem}-{node.name.removeprefix('check_')}")
    for path in sorted(Path(__file__).with_name("inside").glob("*.py"))
    for node in ast.parse(path.read_text(encoding="utf-8")).body
    if isinstance(node, ast.FunctionDef) and node.name.startswith("check_")
]


@pytest.fixture
def folder(home, request):
    path = home / request.node.callspec.id
    path.mkdir()
    return path


@pytest.mark.parametrize(("module", "check"), CHECKS)
def test_in_qgis(inside, request, module, check):
    paths = {each.arg: request.getfixturevalue(each.arg) for each in check.args.args}
    inside(module, check.name, **paths)
