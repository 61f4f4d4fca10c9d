"""Each page's `sh` and `python` blocks run in order, in one folder."""

import os
import re
import shlex
from pathlib import Path

import obspy
import pytest

import shm_sim
from shm_sim.cli.main import run

from support import REPOSITORY, T0, noise, trace

PAGES = [REPOSITORY / "README.md", *sorted(REPOSITORY.glob("docs/*.md"))]


def examples(page):
    return re.findall(r"^```(sh|python)\n(.*?)^```", page.read_text(), re.MULTILINE | re.DOTALL)


def write_the_readers_archive():
    obspy.read_inventory().select(station="FUR").write("network.xml", format="STATIONXML")
    shm_sim.build_network("network.xml", "net")
    Path("sds/2020/GR/FUR/BHZ.D").mkdir(parents=True)
    raw = trace(noise(20_000), "GR.FUR..BHZ", start=T0)
    raw.write("sds/2020/GR/FUR/BHZ.D/GR.FUR..BHZ.D.2020.001", format="MSEED")


@pytest.mark.filterwarnings("ignore:.*but its metadata 200 Hz")
@pytest.mark.parametrize("page", list(filter(examples, PAGES)), ids=lambda page: page.name)
def test_the_examples_run(page):
    if page.name == "archives.md":
        write_the_readers_archive()
    names = {}
    for language, text in examples(page):
        if language == "python":
            exec(text, names)
            continue
        for command, *words in filter(None, (shlex.split(line, comments=True) for line in text.splitlines())):
            if command == "cd":
                os.chdir(*words)
            else:
                assert command == "shm-sim" and run(words) == 0, words


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for name, anchor in re.findall(r"\]\(([\w./]+)(?:#([\w-]+))?\)", page.read_text()):
        assert (page.parent / name).is_file(), name
        if anchor:
            headings = re.findall(r"^#+ (.*)", (page.parent / name).read_text(), re.MULTILINE)
            assert anchor in [heading.lower().replace("'", "").replace(" ", "-") for heading in headings], anchor
