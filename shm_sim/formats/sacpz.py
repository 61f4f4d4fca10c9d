"""SAC pole-zero files, with the comment header that rdseed and the FDSN services write."""

import math
import re
from dataclasses import dataclass, field

import pyparsing as pp

from shm_sim.formats.grammar import COUNT, NUMBER, parse
from shm_sim.formats.headers import header_entry, header_number
from shm_sim.formats.text import TextFile, one_line
from shm_sim.formats.units import ground_motion, is_counts, unit_of
from shm_sim.model.filters import PolesZeros
from shm_sim.model.limits import MAX_ROOTS

_LIST = pp.one_of("ZEROS POLES", caseless=True) + COUNT
_CONSTANT = pp.Suppress(pp.CaselessKeyword("CONSTANT")) + NUMBER
_ROOT = NUMBER + NUMBER
_UNIT_IN_BRACKETS = re.compile(r"\((.+)\)")
_NO_UNIT = re.compile(r"NONE|N/A|UNKNOWN|NO INPUT.*|.*\bHZ", re.IGNORECASE)


@dataclass(frozen=True)
class SacBlock:
    """One response of a file: the filter as it stands there, and the `KEY : value` comments above it."""

    filter: PolesZeros
    header: dict[str, str]
    line: int

    @property
    def sensitivity(self) -> tuple[float, str] | None:
        """The value and the unit of a comment such as `SENSITIVITY : 3.3e+09 (M/S)`."""
        value = header_number(self.header, "SENSITIVITY")
        unit = _UNIT_IN_BRACKETS.search(self.header.get("SENSITIVITY", ""))
        if value is None or unit is None or is_counts(unit[1]) or _NO_UNIT.fullmatch(unit[1]):
            return None
        return value, unit[1]

    @property
    def input_unit(self) -> str | None:
        """The unit that the filter takes, if the comments tell.

        rdseed writes INPUT UNIT M for every channel, and adds the zeros that lead to displacement. Its CONSTANT is A0
        times the sensitivity, so the true unit, and its size, are those of the SENSITIVITY line.
        """
        stated = self.header.get("INPUT UNIT") or None
        if self.sensitivity is None or ground_motion(stated or "M") != ("displacement", 1.0):
            return stated
        value, unit = self.sensitivity
        motion = ground_motion(unit)
        if motion is None:
            return unit if stated else None
        if motion[1] == 1 or self._is_converted(value, motion[1]):
            return stated
        return unit_of("displacement", motion[1]) or stated

    def _is_converted(self, sensitivity: float, unit_size: float) -> bool:
        """Whether the CONSTANT is nearer to one per metre than to one per the sensitivity's own unit."""
        as_written = abs(sensitivity * (header_number(self.header, "A0") or 0))
        if not as_written or not self.filter.factor:
            return False
        excess = math.log(abs(self.filter.factor) / as_written)
        return abs(excess + math.log(unit_size)) < abs(excess)


@dataclass
class _Draft:
    line: int = 0
    header: dict[str, str] = field(default_factory=dict)
    counts: dict[str, int] = field(default_factory=dict)
    roots: dict[str, list[complex]] = field(default_factory=lambda: {"ZEROS": [], "POLES": []})
    constant: float | None = None

    @property
    def complete(self) -> bool:
        return self.constant is not None and len(self.counts) == 2

    def finish(self, file: TextFile) -> SacBlock:
        if self.constant is None:
            raise file.error(self.line, "a CONSTANT in the block that starts here", None)
        listed = self.roots["POLES"]
        if len(listed) != self.counts.get("POLES", 0):
            raise file.error(self.line, f"the {self.counts['POLES']} poles of the count", f"{len(listed)} poles")
        unlisted = self.counts.get("ZEROS", 0) - len(self.roots["ZEROS"])  # these lie at the origin
        zeros = (*self.roots["ZEROS"], *[0j] * unlisted)
        return SacBlock(PolesZeros(zeros, tuple(listed), self.constant), self.header, self.line)


def parse_sacpz(file: TextFile) -> list[SacBlock]:
    """Read all the blocks of a file."""
    blocks: list[SacBlock] = []
    draft, listing = _Draft(), ""
    for number, text, comment in file.lines("*!#"):
        entry = header_entry(comment)
        heading, constant = parse(_LIST, text), parse(_CONSTANT, text)
        repeated = (heading and heading[0] in draft.counts) or (constant and draft.constant is not None)
        if repeated or (draft.complete and not text and entry):
            blocks.append(draft.finish(file))
            draft, listing = _Draft(), ""
        if not text:
            draft.header.update(entry)
            continue
        draft.line = draft.line or number
        if heading:
            listing, count = heading
            if count > MAX_ROOTS:
                raise file.error(number, f"a count within the limit of {MAX_ROOTS}", text)
            draft.counts[listing] = count
        elif constant:
            draft.constant, listing = constant[0], ""
        elif listing and (root := parse(_ROOT, text)):
            if len(draft.roots[listing]) == draft.counts[listing]:
                raise file.error(number, f"no more {listing.lower()} than the count of {draft.counts[listing]}", text)
            draft.roots[listing].append(complex(*root))
        else:
            raise file.error(number, "ZEROS, POLES, CONSTANT, or a root as two numbers", text)
    if draft.line:
        blocks.append(draft.finish(file))
    if not blocks:
        raise file.error(1, "ZEROS, POLES and CONSTANT", None)
    return blocks


def format_sacpz(f: PolesZeros, header: dict[str, str]) -> str:
    lines = [f"* {key:<12}: {one_line(value)}" for key, value in header.items()]
    for keyword, roots in (("ZEROS", f.zeros), ("POLES", f.poles)):
        lines += [f"{keyword} {len(roots)}", *(f" {root.real:+.16e} {root.imag:+.16e}" for root in roots)]
    return "\n".join([*lines, f"CONSTANT {f.factor:.16e}"]) + "\n"
