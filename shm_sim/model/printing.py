"""The words in which a filter prints: a few lines, however many numbers it has."""

import math
from collections import Counter

from shm_sim.model.roots import Roots, split_conjugates

_LISTED_ROOTS = 6
_LISTED_LINES = 8


def roots_text(roots: Roots) -> str:
    """List roots from the slowest up. A conjugate pair stands once, and so does a root that repeats."""
    real, pairs, unpaired = split_conjugates(roots, tolerance=0.0)
    spelled = [(abs(root), f"{root + 0.0:.4g}") for root in real]
    spelled += [(abs(root), f"{root.real + 0.0:.4g}+-{root.imag:.4g}j") for root in pairs]
    spelled += [(abs(root), f"{root:.4g}") for root in unpaired]
    texts = []
    for text, times in Counter(text for _, text in sorted(spelled)).items():
        texts.append(text if times == 1 else f"{text} ({times} times)")
    if len(texts) > _LISTED_ROOTS:
        texts[_LISTED_ROOTS:] = [f"... ({len(roots)} in all)"]
    return ", ".join(texts) or "none"


def rate_text(interval_s: float) -> str:
    if interval_s < 0 or not math.isfinite(1 / interval_s):
        return "any rate"
    return f"{1 / interval_s:g} Hz"


def printed(kind: str, name: str, quantity: str | None, unit: str, details: list[str]) -> str:
    """Return a heading and the details below it, or all in one line if there is one detail."""
    heading = f"{kind} {name}".strip()
    if quantity:
        heading += f", from {quantity}"
    if unit:
        heading += f" to {unit}" if quantity else f", to {unit}"
    if len(details) == 1:
        return f"<{heading}: {details[0]}>"
    if len(details) > _LISTED_LINES:
        details = [*details[: _LISTED_LINES - 1], f"... and {len(details) - _LISTED_LINES + 1} more"]
    return "<" + "\n  ".join([heading, *details]) + ">"
