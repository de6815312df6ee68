# SPDX-License-Identifier: GPL-3.0-or-later
import importlib
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest
from gnuradio import harq
from gnuradio.harq import cli

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def fenced(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.M | re.S)


def commands(page):
    """The words after gr-harq in each shell line, up to any pipe or redirection."""
    text = "".join(fenced(page, "sh")).replace("\\\n", " ")
    return [shlex.split(line) for line in re.findall(r"gr-harq ([a-z][^|<>#&\n]*)", text)]


def pages_with(find):
    return pytest.mark.parametrize("page", list(filter(find, PAGES)), ids=lambda page: page.name)


@pages_with(lambda page: fenced(page, "python"))
def test_the_python_snippets_run(page, tmp_path):
    script = "\n".join(fenced(page, "python"))
    subprocess.run([sys.executable, "-c", script], cwd=tmp_path, check=True, timeout=300)


@pages_with(commands)
def test_the_commands_use_real_options(page):
    """Many need a radio, a cluster or an hour, so they are parsed here and not run."""
    for name, *words in commands(page):
        parser = cli._Parser(allow_abbrev=False)
        importlib.import_module(f"gnuradio.harq.cli.{name}").add_arguments(parser)
        assert parser.parse_known_args(words)[1] == []


def test_the_command_line_examples_run():
    assert {cli.main(words) for words in commands(ROOT / "docs/command-line.md")} == {0}


def test_the_option_files_use_real_options(tmp_path):
    (tmp_path / "ip.toml").write_text(*fenced(ROOT / "docs/service.md", "toml"))
    parser = cli._Parser(allow_abbrev=False)
    importlib.import_module("gnuradio.harq.cli.ip").add_arguments(parser)
    for path in (tmp_path / "ip.toml", ROOT / "apps/service/ip.toml"):
        words = cli._config.with_file(parser, ["--config", str(path), "--address", "10.0.0.9/8"])
        args = parser.parse_args(words)
        assert (args.gateway, args.tx_gain, list(map(str, args.address))) == (
            True,
            50,
            ["10.0.0.9/8"],
        )


def test_the_scheme_file_example_loads(tmp_path):
    (tmp_path / "example.toml").write_text(*fenced(ROOT / "docs/python.md", "toml"))
    assert harq.Scheme.load(tmp_path / "example.toml").blocklengths[-1] == 192


@pages_with(lambda page: "](" in page.read_text())
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        linked = page.parent / target if target else page
        assert linked.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text().lower(), re.M)
            assert anchor in [re.sub(r"[^\w\- ]", "", text).replace(" ", "-") for text in headings]
