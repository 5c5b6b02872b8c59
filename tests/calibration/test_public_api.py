import re

import pytest

import assaycal
import assayio
from tests.support import ROOT

PAGE = (ROOT / "docs" / "python.md").read_text(encoding="utf-8")


def test_the_documented_examples_run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    exec("\n".join(re.findall(r"```python\n(.*?)```", PAGE, re.S)), {})
    promised = re.search(r"print\(error\)  # (.*) \.\.\.", PAGE)[1]
    assert promised in capsys.readouterr().out


@pytest.mark.parametrize("package", [assaycal, assayio])
def test_every_public_name_exists_and_is_in_the_reference(package):
    listed = set(re.findall(r"^\| `(\w+)", PAGE, re.M))
    assert set(package.__all__) <= listed
    assert all(getattr(package, name).__doc__ for name in package.__all__)


def test_every_promised_member_exists():
    classes = PAGE[PAGE.index("| Class |") : PAGE.index("| Error |")]
    rows = re.findall(r"^\| `(\w+)` \|(.*)", classes, re.M)
    assert len(rows) == 6
    for name, text in rows:
        owner = getattr(assaycal, name)
        assert set(re.findall(r"`(\w+)`", text)) <= {*dir(owner), *owner.__dataclass_fields__}
