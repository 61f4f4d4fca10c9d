"""What shm-sim reads, but Seismic Handler would not."""

import re
from collections.abc import Iterator

from shm_sim.formats.tables import Table
from shm_sim.formats.text import TextFile
from shm_sim.model.limits import SH_LINE_LENGTH
from shm_sim.network.audit.findings import Finding


def filter_dialect(file: TextFile) -> Iterator[Finding]:
    faults = _common(file, "!")
    content = [line for line in file.lines() if line.text]
    filled = {line.number for line in file.lines()}
    for line in file.lines():
        if line.comment is not None and content and line.number > content[0].number and not line.text:
            faults.append((line.number, "a comment below the magic number"))
        if re.search(r"\(.*\s.*\)", line.text):
            faults.append((line.number, "blanks inside the brackets"))
        if re.search(r"[\d.][dD][-+]?\d", line.text):
            faults.append((line.number, "a D exponent"))
    last = content[-1].number if content else 0
    faults += [(number, "a blank line") for number in range(1, last) if number not in filled]
    return _findings(file, faults)


def table_dialect(table: Table) -> Iterator[Finding]:
    lookup = table.kind == "lookup"
    faults = _common(table.file, "!" if lookup else "!#")
    texts = {line.number: line.text for line in table.file.lines()}
    for entry in table.entries:
        first, *rest = texts[entry.line].split()
        if entry.pattern.dotted:
            continue  # made for SH to pass over
        if first != (first.upper() if lookup else first.lower()):
            faults.append((entry.line, f"a stream that is not in {'upper' if lookup else 'lower'} case"))
        if entry.pattern.has_wildcards and (lookup or re.search(r"[?*].|\*", first)):
            faults.append((entry.line, "a pattern, which never matches in SH"))
        if any(re.match(r"\d{4}-|\d{8}(T|$)", field) for field in (rest[1:3] if lookup else rest[:2])):
            faults.append((entry.line, "an ISO time"))
        if lookup and any(word != word.upper() for word in rest[3:]):
            faults.append((entry.line, "flags that are not in upper case"))
        if not lookup and "d" in rest[-1].lower():
            faults.append((entry.line, "a D exponent"))
    return _findings(table.file, faults)


def _common(file: TextFile, comment_marks: str) -> list[tuple[int, str]]:
    faults = []
    if file.mark or file.encoding.startswith(("utf-16", "utf-32")):
        faults.append((1, "a byte-order mark, or UTF-16"))
    if file.newline == "\r":
        faults.append((1, "line ends of CR alone"))
    for line in file.lines():
        raw = file.raw_lines[line.number - 1].rstrip("\r\n")
        if len(raw.encode(errors="replace")) > SH_LINE_LENGTH:
            faults.append((line.number, f"a line of over {SH_LINE_LENGTH} characters"))
        if line.comment is not None and raw[0] not in comment_marks and not line.text.startswith("@"):
            faults.append((line.number, f"a comment that does not start its line with {' or '.join(comment_marks)}"))
        if line.text and not re.split("[!#]", raw)[0].isascii():
            faults.append((line.number, "a typographic character"))
    return faults


def _findings(file: TextFile, faults: list[tuple[int, str]]) -> Iterator[Finding]:
    """Give each kind of fault once a file, at its first line."""
    lines: dict[str, list[int]] = {}
    for number, what in faults:
        lines.setdefault(what, []).append(number)
    for what, numbers in lines.items():
        more = f" (and on {len(numbers) - 1} more lines)" if len(numbers) > 1 else ""
        yield Finding("warning", "not for Seismic Handler", file.name, numbers[0], f"SH does not read {what}{more}")
