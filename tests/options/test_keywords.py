"""In Python, errors and warnings name keywords. On the command line they name flags."""

import pytest

import lobstergis
from lobstergis import errors
from tests.helpers import run_cli


@pytest.fixture(autouse=True)
def in_python(monkeypatch):
    monkeypatch.setattr(errors, "speaks_in_flags", False)


def test_the_same_mistake_in_python_and_on_the_command_line():
    with pytest.raises(lobstergis.InputError, match=r"^`max_depth` is -5\. Give"):
        lobstergis.seabed(at=(45, -66), max_depth=-5)
    assert "--max-depth is '-5'" in run_cli("seabed", "--at", "45,-66", "--max-depth", -5).stderr


def test_a_warning_names_the_keyword():
    with pytest.warns(lobstergis.LobsterGISWarning, match="^`resolution` was not used"):
        lobstergis.sea_mask(bounds=(-68, 44, -67, 45), resolution=3)


@pytest.mark.parametrize(
    ("written", "shown"),
    [
        ("Give --site-depth zone, or --buffer 2.5.", "Give site_depth='zone', or buffer=2.5."),
        ("Give --sites or --tags, not both.", "Give `sites` or `tags`, not both."),
        ("add --longitudes west", "add table_options={'longitudes': 'west'}"),
        ("Add --column depth=Z.", "Add table_options={'columns': {'depth': 'Z'}}."),
        ('Add --where "kind=rock crab".', "Add table_options={'where': {'kind': 'rock crab'}}."),
        ("Give --overwrite to go on (--eez).", "Give overwrite=True to go on (`eez`)."),
        ("Cannot read a--out or --out.csv or '--out'.", None),
        ("Use `growth --method moult`.", None),
        ("Run pip install --upgrade pip.", None),
    ],
)
def test_flags_become_keywords_and_other_text_stays(written, shown):
    import lobstergis.options  # noqa: F401

    assert errors.worded(written) == (shown or written)
