"""Each page's examples run in order, in one folder, and print what the page shows.

A `console` block holds commands after `$ `, each with its output, in which `...` stands for anything. `sh` and `python`
blocks only have to succeed. A page that needs data of the reader's gets them from `manual/<page>.py`, which runs first.
"""

import ast
import contextlib
import doctest
import io
import os
import re
import runpy
import shlex
from pathlib import Path

import pytest

from shm_sim.cli.main import run

from support import REPOSITORY

PAGES = [REPOSITORY / "README.md", *sorted(REPOSITORY.glob("docs/*.md"))]
HERE_DOCUMENT = re.compile(r"cat (>>?) (\S+) <<'?EOF'?\n(.*?)^EOF$", re.MULTILINE | re.DOTALL)
COMMAND = re.compile(rf"(?:{HERE_DOCUMENT.pattern})|(?:[^\n]*\\\n)*[^\n]+", HERE_DOCUMENT.flags)


def examples(page):
    return re.findall(r"^```(sh|console|python)\n(.*?)^```", page.read_text(), re.MULTILINE | re.DOTALL)


def shell(command):
    """Run `shm-sim`, `cd` or `cat` as a shell would. Return the exit code, and all that a terminal would show."""
    if here := HERE_DOCUMENT.fullmatch(command):
        with open(here[2], "a" if here[1] == ">>" else "w") as file:
            file.write(here[3])
        return 0, ""
    match shlex.split(command.replace("\\\n", " "), comments=True):
        case []:
            return 0, ""
        case ["cd", folder]:
            os.chdir(folder)
            return 0, ""
        case ["cat", name]:
            return 0, Path(name).read_text()
        case ["shm-sim", *words]:
            terminal = io.StringIO()
            with contextlib.redirect_stdout(terminal), contextlib.redirect_stderr(terminal):
                code = run(words)
            return code, terminal.getvalue().replace(f"{Path.cwd()}/", "")
    pytest.fail(f"the tests cannot run {command!r}")


def play(session):
    for step in re.split(r"^\$ ", session, flags=re.MULTILINE)[1:]:
        command = COMMAND.match(step)[0]
        shown = step[len(command) :].strip()
        code, printed = shell(command)
        if shown:
            options = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
            assert doctest.OutputChecker().check_output(shown, printed.strip(), options), f"$ {command}\n{printed}"
        else:
            assert code == 0, f"$ {command}\n{printed}"


@pytest.mark.filterwarnings("ignore:.*but its metadata 200 Hz")
@pytest.mark.parametrize("page", list(filter(examples, PAGES)), ids=lambda page: page.name)
def test_the_examples_run(page, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    preparation = REPOSITORY / f"tests/manual/{page.stem}.py"
    if preparation.exists():
        runpy.run_path(str(preparation))
    names = {}
    for language, text in examples(page):
        if language == "python":
            exec(text, names)
        elif language == "console":
            play(text)
        else:
            play("".join(f"$ {command[0]}\n" for command in COMMAND.finditer(text)))


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for name, anchor in re.findall(r"\]\(([\w./-]+)(?:#([\w-]+))?\)", page.read_text()):
        assert (page.parent / name).is_file(), name
        if anchor:
            headings = re.findall(r"^#+ (.*)", (page.parent / name).read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings], anchor


def test_the_common_messages_are_those_of_the_program():
    modules = (ast.parse(path.read_text()) for path in REPOSITORY.glob("shm_sim/**/*.py"))
    constants = (node.value for module in modules for node in ast.walk(module) if isinstance(node, ast.Constant))
    texts = "\n".join(constant for constant in constants if isinstance(constant, str))
    first_cells = re.findall(r"^\| (`.*?) \|", (REPOSITORY / "docs/messages.md").read_text(), re.MULTILINE)
    quoted = re.findall(r"`(.*?)`", " ".join(first_cells))
    assert quoted and not [words for words in quoted if words not in texts]
