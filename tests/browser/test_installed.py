"""The app as installed from a wheel and from a git URL, away from the checkout."""

import shutil
import subprocess
import sys

import pytest

from benchmarks.harness import ROOT, server
from portcore.ui.frame.shell import PAGES
from tests.browser.actions import click, text

PIP = [sys.executable, "-m", "pip", "--quiet"]
OFFLINE = ["--no-deps", "--no-build-isolation", "--no-index"]


def install(source, target):
    subprocess.run([*PIP, "install", *OFFLINE, "--no-compile", "--target", target, source], check=True)
    return {path.relative_to(target): path.read_bytes() for path in (target / "portcore").rglob("*") if path.is_file()}


@pytest.fixture
def repository(tmp_path):
    """The working tree, committed afresh, so that changes not yet committed are tested too."""
    shutil.copytree(
        ROOT, copy := tmp_path / "clone", ignore=shutil.ignore_patterns(".git", ".venv", "__pycache__", ".*_cache")
    )
    identity = ["-c", "user.name=Portcore", "-c", "user.email=", "-c", "commit.gpgsign=false"]
    for command in (["init", "-q"], ["add", "."], [*identity, "commit", "-qm", "Everything"]):
        subprocess.run(["git", *command], cwd=copy, check=True)
    return copy


def test_a_wheel_and_a_git_url_give_the_whole_app(visit, repository, tmp_path):
    subprocess.run([*PIP, "wheel", *OFFLINE, "--wheel-dir", tmp_path, repository], check=True)
    site = tmp_path / "site"
    assert install(next(tmp_path.glob("*.whl")), site) == install(f"git+{repository.as_uri()}", tmp_path / "git")
    shutil.rmtree(repository)
    command = [shutil.which("portcore", path=site / "bin"), "--no-browser", "--port"]
    with server(command, tmp_path, {"PYTHONPATH": str(site), "PYTHONDONTWRITEBYTECODE": ""}) as installed:
        page = visit(f"{installed.url}/?method=asymptotic&sample=stocks&start=2021-01-01&model=AR(1)")
        assert "p-values at lag 6" in text(page)
        assert page.evaluate("getComputedStyle(document.documentElement).fontSize") == "15px"
        click(page, "Learn")
        assert all(page.get_by_text(title, exact=True).filter(visible=True).count() for title in PAGES.values())
        click(page, "Methods")
        assert "Reading a p-value panel" in text(page)
        assert "Network URL" not in installed.log()
        page.goto("about:blank")  # or it would complain when the server goes
    assert list(site.rglob("workbench.*.pyc")), "the server ran the checkout, not the installed copy"
