"""The docs' examples run, and their links and lists are right."""

import re
import shlex

import pytest

import portcore
from portcore.cli import main
from portcore.data.samples import sample
from portcore.models.distributions.registry import ERROR_LAWS
from portcore.models.specs.parsing import parse
from portcore.models.variances.registry import VARIANCE_LAWS
from portcore.paths import APP_ROOT
from portcore.statistics.catalogue import CATALOGUE, LAGLESS, select

PAGES = {
    path: path.read_text(encoding="utf-8") for path in [APP_ROOT / "README.md", *sorted(APP_ROOT.glob("docs/*.md"))]
}
INTERFACE = PAGES[APP_ROOT / "docs" / "interface.md"]


def blocks(language):
    return [code for text in PAGES.values() for code in re.findall(rf"```{language}\n(.*?)```", text, re.DOTALL)]


@pytest.mark.parametrize("code", blocks("python"), ids=range(len(blocks("python"))))
def test_python_examples(code, returns, monkeypatch, capsys):
    exec(code, scope := {})
    if added := scope.get("single_lag"):
        monkeypatch.setitem(CATALOGUE, added.id, added)
        p = portcore.check(returns, ["constant"], 1, [added.id, "box_pierce"], "asymptotic").table["p_value"]
        assert p[0] == pytest.approx(p[1])
    else:
        assert "GARCH(1,1)" in capsys.readouterr().out


@pytest.mark.parametrize("line", re.findall("^portcore (.*)", "".join(blocks("sh")), re.MULTILINE))
def test_command_examples(line, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    sample("nasdaq").frame()[::10].to_csv("prices.csv")
    assert main(shlex.split(line)) == 0
    assert capsys.readouterr().out.count("\n") > 10


def test_every_test_id_is_listed_and_every_spec_is_canonical():
    assert not [test for test in (*select(None, 1), *select(None, 2), *LAGLESS) if f"`{test}`" not in INTERFACE]
    specs = re.findall(r"`([A-Z]+\(.*?)`", INTERFACE)
    assert len(specs) > 15
    assert [str(parse(spec)) for spec in specs] == specs


def test_links_lead_somewhere():
    for page, text in PAGES.items():
        for file, anchor in re.findall(r"]\(([^)#]+)#?([^)]*)\)", text):
            target = (page.parent / file).resolve()
            assert target.exists(), (page.name, file)
            assert not anchor or f"# {anchor.replace('-', ' ')}\n" in PAGES[target].lower().replace(",", ""), (
                page.name,
                anchor,
            )


def test_every_law_in_the_registries_is_listed():
    assert not [law for law in VARIANCE_LAWS if law.moves and f"| `{law()}` | {law.summary} |" not in INTERFACE]
    assert not [law for law in ERROR_LAWS[1:] if f"`{law}`" not in INTERFACE]
