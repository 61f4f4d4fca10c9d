"""Lists of complex roots: cancelling them and pairing conjugates."""

from collections.abc import Iterable

Roots = tuple[complex, ...]

_REAL = 1e-6  # files hold real roots with an imaginary part of rounding size, such as (-0.0628, -2.7e-9)
_CONJUGATE = 1e-2  # and pairs whose members were typed with different numbers of digits


def is_real(root: complex) -> bool:
    return abs(root.imag) <= _REAL * abs(root)


def split_conjugates(roots: Iterable[complex], tolerance: float = _CONJUGATE) -> tuple[list[float], Roots, Roots]:
    """Sort roots into real ones, pairs and unpaired ones.

    A pair is given by its upper member, averaged with the conjugate of its lower one.
    """
    real, upper, lower = [], [], []
    for root in roots:
        if is_real(root):
            real.append(root.real)
        elif root.imag > 0:
            upper.append(root)
        else:
            lower.append(root)
    pairs, unpaired = [], []
    for root in upper:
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
    if not tolerance and set(zeros).isdisjoint(poles):
        return zeros, poles
    zeros_left, poles_left = list(zeros), list(poles)
    for zero in zeros:
        if zero not in zeros_left or not _any_near(zero, poles_left, tolerance):
            continue
        group = _with_partner(zero, zeros_left)
        remaining = _without_matches(poles_left, group, tolerance)
        if remaining is not None:
            poles_left = remaining
            for member in group:
                zeros_left.remove(member)
    return tuple(zeros_left), tuple(poles_left)


def _any_near(root: complex, others: list[complex], tolerance: float) -> bool:
    reach = tolerance * abs(root)
    if not reach:
        return root in others
    return any(abs(other - root) <= reach for other in others)


def _with_partner(root: complex, roots: list[complex]) -> list[complex]:
    """Return one of the roots, with its conjugate if it has one among them."""
    if is_real(root):
        return [root]
    others = list(roots)
    others.remove(root)
    partner = _nearest(root.conjugate(), others, _CONJUGATE)
    return [root] if partner is None else [root, partner]


def _without_matches(poles: list[complex], zeros: list[complex], tolerance: float) -> list[complex] | None:
    """Return the poles less one match for each of the zeros, or None if a zero has no match."""
    remaining = list(poles)
    for zero in zeros:
        if zero in remaining:
            remaining.remove(zero)
            continue
        same_kind = [pole for pole in remaining if is_real(pole) == is_real(zero)]
        # Beside a lightly damped root, the response hangs on the real part: measure against that.
        damping = abs(zero.real) / abs(zero) if zero else 0.0
        match = _nearest(zero, same_kind, tolerance * damping)
        if match is None:
            return None
        remaining.remove(match)
    return remaining


def _nearest(root: complex, candidates: list[complex], tolerance: float) -> complex | None:
    best = min(candidates, key=lambda other: abs(other - root), default=None)
    if best is None or abs(best - root) > tolerance * abs(root):
        return None
    return best
