"""Lists of complex roots: cancelling them and pairing conjugates."""

from collections.abc import Iterable

Roots = tuple[complex, ...]

_REAL = 1e-6  # files hold real roots with an imaginary part of rounding size, such as (-0.0628, -2.7e-9)


def is_real(root: complex) -> bool:
    return abs(root.imag) <= _REAL * abs(root)


def split_conjugates(roots: Iterable[complex], tolerance: float = 1e-2) -> tuple[list[float], Roots, Roots]:
    """Sort roots into real ones, pairs and unpaired ones.

    A pair is given by its upper member, averaged with the conjugate of its lower one.
    """
    roots = list(roots)
    real = [root.real for root in roots if is_real(root)]
    lower = [root for root in roots if not is_real(root) and root.imag < 0]
    pairs, unpaired = [], []
    for root in (root for root in roots if not is_real(root) and root.imag > 0):
        partner = _nearest(root.conjugate(), lower, tolerance)
        if partner is None:
            unpaired.append(root)
        else:
            lower.remove(partner)
            pairs.append((root + partner.conjugate()) / 2)
    return real, tuple(pairs), (*unpaired, *lower)


def with_conjugates(upper: Iterable[complex]) -> Roots:
    return tuple(member for root in upper for member in (root, root.conjugate()))


def paired(roots: Iterable[complex]) -> Roots:
    """Make conjugates that differ by rounding exact. Unpaired roots stay as they are."""
    real, pairs, unpaired = split_conjugates(roots)
    return (*map(complex, real), *with_conjugates(pairs), *unpaired)


def cancel(zeros: Roots, poles: Roots, tolerance: float) -> tuple[Roots, Roots]:
    """Strike out each zero with a pole that equals it within a relative tolerance.

    A complex root goes only together with its conjugate, so that a real filter stays real.
    """
    zeros_left, poles_left = list(zeros), list(poles)
    for zero in zeros:
        if zero not in zeros_left:
            continue
        group = [zero]
        if not is_real(zero):
            others = list(zeros_left)
            others.remove(zero)
            partner = _nearest(zero.conjugate(), others, 1e-2)
            group += [] if partner is None else [partner]
        remaining = list(poles_left)
        for member in group:
            same_kind = [pole for pole in remaining if is_real(pole) == is_real(member)]
            # Beside a lightly damped root, the response hangs on the real part: measure against that.
            scale = abs(member.real) / abs(member) if member else 0.0
            match = _nearest(member, same_kind, tolerance * scale)
            if match is None:
                break
            remaining.remove(match)
        else:
            poles_left = remaining
            for member in group:
                zeros_left.remove(member)
    return tuple(zeros_left), tuple(poles_left)


def _nearest(root: complex, candidates: list[complex], tolerance: float) -> complex | None:
    best = min(candidates, key=lambda other: abs(other - root), default=None)
    return best if best is not None and abs(best - root) <= tolerance * abs(root) else None
