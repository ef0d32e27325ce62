"""The signatures, the docstrings and the reference page agree with the table of options."""

import inspect
import re
import runpy
import subprocess
import sys
import types
from importlib import import_module
from pathlib import Path

import pytest

import lobstergis
from lobstergis.options import JOBS
from lobstergis.options.settings import SETTINGS
from lobstergis.study.keywords import StudyKeywords

CHECKOUT = Path(__file__).parents[2]
DOCUMENTED = [name for name in lobstergis.__all__ if not name.endswith(("Error", "Warning"))]


@pytest.mark.parametrize("job", JOBS, ids=lambda job: job.function)
def test_a_signature_has_the_jobs_options_and_their_defaults(job):
    module, _, name = job.function.rpartition(".")
    function = inspect.unwrap(getattr(import_module(f"lobstergis.{module}"), name))
    as_written = types.FunctionType(function.__code__, {}, name, function.__defaults__)
    as_written.__kwdefaults__ = function.__kwdefaults__
    own = dict(inspect.signature(as_written).parameters)
    keywords = set(StudyKeywords.__annotations__) if own.pop("options", None) else set()
    assert set(own) - {"progress", "table_options"} <= set(job.parameters)
    assert set(job.parameters) <= set(own) | keywords
    assert not job.table_options or "table_options" in set(own) | keywords
    for name in own.keys() & job.parameters.keys():
        option, parameter = job.parameters[name], own[name]
        assert name in function.__annotations__
        assert (parameter.default is parameter.empty) == option.required
        if not option.required:
            assert option.check(parameter.default) == option.check(None)


def test_the_settings_and_their_keywords_are_those_of_the_table():
    assert {*StudyKeywords.__annotations__, "sites", "model", "eez"} == {*SETTINGS, "table_options"}


def test_the_reference_page_is_up_to_date():
    script = runpy.run_path(str(CHECKOUT / "docs/write_options.py"))
    assert script["PAGE"].read_text("utf-8") == script["page"](), "Run docs/write_options.py"


@pytest.mark.parametrize("name", DOCUMENTED)
def test_a_public_name_explains_each_parameter_and_has_an_example(name):
    public = getattr(lobstergis, name)
    text = inspect.getdoc(public)
    made_by_hand = name != "GrowthMap"
    for parameter in inspect.signature(public).parameters.values() if made_by_hand else ():
        if parameter.kind is not parameter.VAR_KEYWORD:
            entry = re.search(rf"^    {parameter.name}: .+(\n {{8}}.+)*", text, re.M)
            assert entry, parameter.name
            needs_none = parameter.name in ("progress", "table_options")
            assert parameter.default is parameter.empty or needs_none or "Default:" in entry[0]
    assert ">>> " in text
    assert inspect.isclass(public) or "Returns:" in text


@pytest.mark.slow
def test_a_type_checker_sees_every_public_name(tmp_path):
    lines = [f"reveal_type(lg.{name})" for name in lobstergis.__all__]
    (tmp_path / "use.py").write_text(
        "\n".join(["import lobstergis as lg", *lines, "lg.seabed(mnths=7)"])
    )
    command = [sys.executable, "-m", "mypy", "--follow-imports=silent", "--no-site-packages"]
    command += [f"--cache-dir={tmp_path}", str(tmp_path / "use.py")]
    said = subprocess.run(command, cwd=CHECKOUT, capture_output=True, text=True, check=False).stdout
    assert len(re.findall(r'Revealed type is "def \(', said)) == len(lines)
    assert 'Unexpected keyword argument "mnths"' in said
    assert (Path(lobstergis.__file__).parent / "py.typed").exists()
