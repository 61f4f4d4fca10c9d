"""What differs between two texts, line by line, in time that grows with their length alone."""

from collections import Counter
from dataclasses import dataclass

from shm_sim.formats.text import TextFile, one_line


@dataclass(frozen=True)
class Hunk:
    """Lines that were removed, and those added in their place, which start at `position` in the new text, from 0."""

    position: int
    removed: list[str]
    added: list[str]


def hunks(old: list[str], new: list[str]) -> list[Hunk]:
    """Return changes that turn one text into another. They are the fewest unless lines were moved."""
    old_to_come, new_to_come = Counter(old), Counter(new)
    found = []
    i = j = 0
    while i < len(old) or j < len(new):
        hunk = Hunk(j, [], [])
        while old[i : i + 1] != new[j : j + 1]:
            if j < len(new) and (i == len(old) or old_to_come[new[j]] < new_to_come[new[j]]):
                hunk.added.append(new[j])
                new_to_come[new[j]] -= 1
                j += 1
            else:
                hunk.removed.append(old[i])
                old_to_come[old[i]] -= 1
                i += 1
        if hunk.added or hunk.removed:
            found.append(hunk)
        if i < len(old):  # a line that both have
            old_to_come[old[i]] -= 1
            new_to_come[new[j]] -= 1
            i, j = i + 1, j + 1
    return found


def difference(old: TextFile, new: TextFile) -> list[str]:
    """Return the file's name and its changed lines, marked with - and +, or nothing."""
    lines = []
    for hunk in hunks(_without_ends(old), _without_ends(new)):
        lines += [f"- {one_line(line)}" for line in hunk.removed]
        lines += [f"+ {one_line(line)}" for line in hunk.added]
    return [f"{new.name}:", *lines] if lines else []


def _without_ends(file: TextFile) -> list[str]:
    return [line.rstrip("\r\n") for line in file.raw_lines]
