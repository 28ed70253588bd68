"""Runs each page's examples in order, in a fresh `tas-bench init` folder.

- A `python` block runs as a script. If it holds scenarios or pytest tests, those are run and must pass.
- A `python title="NAME.py"` or `toml title="NAME.toml"` block is saved under that name, for later examples to use.
- The `$ ` lines of a `console` block run as commands. Each must exit with 0, or as its `# exit status N` says,
  and print the lines that follow it, where `...` stands for any text.
- `python title="fragment"` must compile and `toml` must parse. No other block is looked at.
"""

import re
import shlex
import shutil
import sys
import textwrap
import tomllib
from pathlib import Path

import pytest

from docs.generator.pages import PAGES, text_of, tokens_of
from tas_bench._cli.main import main
from tests.starter import pytest_in, python, starter_folder

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def starter(tmp_path_factory):
    return starter_folder(tmp_path_factory.mktemp("starter"))


@pytest.fixture
def reader(starter, tmp_path, monkeypatch, capfd):
    monkeypatch.chdir(shutil.copytree(starter, tmp_path / "my-lab"))
    monkeypatch.setattr(sys, "path", list(sys.path))
    return Reader(capfd)


class Reader:
    def __init__(self, capfd):
        self._capfd = capfd

    def follow(self, page):
        for block in tokens_of(page):
            if block.type != "fence":
                continue
            language, title = re.match(r'(\w*)(?: title="(.*)")?', block.info).groups()
            try:
                self._follow_block(language, title, block.content, f"example_{block.map[0]}")
            except Exception as error:
                error.add_note(f"In the example at {page.name}, line {block.map[0] + 1}")
                raise

    def _follow_block(self, language, title, content, name):
        if language == "console":
            for step in re.split(r"(?m)^\$ ", content.replace("\\\n", ""))[1:]:
                self._type(*step.splitlines())
        elif language == "toml":
            tomllib.loads(content)
            if title:
                Path(title).write_text(content, encoding="utf-8")
        elif language == "text" and title:
            Path(title).write_text(content, encoding="utf-8")
        elif language == "python" and title == "fragment":
            compile(textwrap.dedent(content), name, "exec")
        elif language == "python":
            Path(title or f"{name}.py").write_text(content, encoding="utf-8")
            if not title:
                self._type(_command_for(content, name))

    def _type(self, line, *shown):
        words, saved_as = shlex.split(line, comments=True), None
        if ">" in words:
            *words, _, saved_as = words
        status, out, err = self._run(words)
        stated = re.search(r"#.*exit(?:s with| status) (\d+)", line, re.IGNORECASE)
        assert status == (int(stated[1]) if stated else 0), f"{line}\n{out}{err}"
        if saved_as:
            Path(saved_as).write_text(out, encoding="utf-8", newline="")
        for expected in shown:
            pattern = ".*".join(re.escape(" ".join(part.split())) for part in expected.split("..."))
            printed = [" ".join(each.split()) for each in (out + err).splitlines()]
            assert any(re.search(pattern, each) for each in printed), f"{line}\ndid not print\n{expected}\n\n{out}{err}"

    def _run(self, words):
        program, *arguments = words
        if program == "tas-bench":
            self._capfd.readouterr()
            try:
                status = main(arguments)
            except SystemExit as stop:
                status = stop.code
            return status, *self._capfd.readouterr()
        done = {"pytest": pytest_in, "python": python}[program](Path.cwd(), *arguments)
        return done.returncode, done.stdout, ""


def _command_for(script, name):
    if re.search(r"(?m)^(def test_|class Test)", script):
        return f"pytest {name}.py"
    if re.search(r"(?m)^@(tas_bench\.)?scenario", script) and "tas_bench.run(" not in script:
        return f"tas-bench run device.toml --bench sim --seed 1 --scenario {name}.py --out {name}"
    return f"python -W error {name}.py"


WITH_EXAMPLES = [page for page in PAGES if re.search("```(console|python|toml)", text_of(page))]


@pytest.mark.parametrize("page", WITH_EXAMPLES, ids=lambda page: page.stem)
def test_a_pages_examples_work(reader, page):
    reader.follow(page)


@pytest.mark.parametrize(
    "example",
    [
        "```console\n$ tas-bench plan missing.toml\n```",
        "```console\n$ tas-bench plan device.toml\nInvented module: 99 tests\n```",
        "```python\nassert False\n```",
        "```python\nfrom tas_bench import scenario\n@scenario\ndef wrong(test):\n    test.request(20)\n```",
    ],
)
def test_a_wrong_example_is_noticed(reader, example):
    Path("page.md").write_text(example)
    with pytest.raises(AssertionError):
        reader.follow(Path("page.md"))
