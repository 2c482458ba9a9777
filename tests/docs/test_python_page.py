import doctest
import re
from pathlib import Path

from actistream.analysis.options import Options
from support.service import make_key, running_service

PAGE = Path(__file__).parents[2] / "docs" / "python.md"
TEXT = PAGE.read_text(encoding="utf-8")


def test_the_examples_print_what_the_page_shows(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with running_service(tmp_path / "store") as api:
        names = {"url": api.url, "key": make_key(api.database, "admin")}
        examples = doctest.DocTestParser().get_doctest(TEXT, names, PAGE.name, str(PAGE), 0)
        failed, attempted = doctest.DocTestRunner(verbose=False, optionflags=doctest.FAIL_FAST).run(examples)
    assert (failed, attempted) == (0, TEXT.count(">>> "))
    assert "```python" not in TEXT, "an example without prompts would not be run"
    assert (tmp_path / "report.html").exists() and (tmp_path / "tables" / "minutes.csv").exists()


def test_the_page_lists_every_option():
    table = TEXT.partition("| Keyword | Value |")[2].partition("\n\n")[0]
    keywords = " ".join(re.findall(r"^\|(.*?)\|", table, re.MULTILINE))
    assert set(re.findall(r"`(\w+)`", keywords)) == {*Options.__annotations__, "progress"}
