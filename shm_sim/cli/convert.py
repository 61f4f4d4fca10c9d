"""shm-sim convert"""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from shm_sim.cli import options as o
from shm_sim.cli.console import say
from shm_sim.cli.filter_io import is_writable, load, save
from shm_sim.cli.search_options import FilterSearch


def convert(
    source: Annotated[
        str,
        Argument(metavar="FILTER", help="A filter file, a catalogue name, or SAC poles and zeros, RESP or StationXML."),
    ],
    out: Annotated[
        Path, Option("-o", "--out", metavar="FILE", help="Its extension chooses the form: .FLF, .FLT, .FLR or .pz.")
    ],
    times: Annotated[
        list[str] | None, Option("--multiply", metavar="FILTER", help="Multiply by this one. Repeatable.")
    ] = None,
    over: Annotated[
        list[str] | None, Option("--divide", metavar="FILTER", help="Divide by this one. Repeatable.")
    ] = None,
    rate: o.Rate = None,
    method: o.Designing = o.DesignMethod.matched,
    stream: Annotated[str, Option(metavar="PATTERN", help="The channel to take from metadata.")] = "*",
    time: Annotated[str | None, Option("--time", metavar="TIME", help="The epoch to take from metadata.")] = None,
    force: o.Force = False,
    *,
    search: FilterSearch,
) -> None:
    """Write a filter in another form, also multiplied or divided by others.

    Nothing is normalised: a response from metadata stays in counts per SI unit. `build` writes normalised instruments.
    """
    from shm_sim.composer.quotient import CANCEL_TOLERANCE, for_quantity, same_quantity
    from shm_sim.formats.disk import refuse_input
    from shm_sim.formats.filter_files import quantity_by_name
    from shm_sim.model.filters import product

    o.require(is_writable(out), "the output must end in .FLF, .FLT, .FLR or .pz")
    o.check_times(time)
    library = search.library()
    f = load(source, library, stream, time)
    factors, divisors = ([load(text, library, stream, time) for text in texts or ()] for texts in (times, over))
    refuse_input(out, [Path(member.source) for member in (f, *factors, *divisors) if member.source])
    if factors or divisors:
        words = " ".join([f.name, *(f"times {g.name}" for g in factors), *(f"divided by {g.name}" for g in divisors)])
        ratio = any(f.quantity and g.quantity for g in divisors)  # of two instruments, taken for the same motion
        divisors = [same_quantity(f, g)[1] if f.quantity and g.quantity else g for g in divisors]
        whole = product([f, *factors, *(g.inverse() for g in divisors)], CANCEL_TOLERANCE)
        f = replace(whole, quantity=None if ratio else f.quantity, unit="", comments=(words,))
    if f.quantity and (named := quantity_by_name(out.name)):
        f = for_quantity(f, named)
    say("\n  ".join([str(out), *save(f, out, force, rate=rate, method=method.value).comments]))
