"""What all pictures share. They are drawn without pyplot, so they need no display and leave no state."""

from pathlib import Path
from typing import Any

from matplotlib.backend_bases import FigureCanvasBase
from matplotlib.figure import Figure

from shm_sim.formats.disk import PathLike, replacing
from shm_sim.formats.text import one_line
from shm_sim.model.errors import FileError

RAW, RESULT, ALERT, MARK = "0.35", "tab:blue", "red", "tab:orange"


def grid(rows: int, columns: int, row_inches: float = 2.0, **options: Any) -> tuple[Figure, Any]:
    figure = Figure(figsize=(max(9, 6 * columns), 0.8 + rows * row_inches), dpi=100, layout="constrained")
    axes = figure.subplots(rows, columns, squeeze=False, **options)
    for panel in axes.flat:
        panel.grid(alpha=0.3)
        panel.tick_params(labelsize=8)
    return figure, axes


def plain(text: object) -> str:
    """Keep matplotlib from taking a name for mathematics, or for a label to hide."""
    safe = one_line(text).replace("$", r"\$")
    return f" {safe}" if safe.startswith("_") else safe


def picture_format(path: PathLike) -> str:
    kind = Path(path).suffix[1:].lower() if isinstance(path, str) or hasattr(path, "__fspath__") else ""
    if kind not in FigureCanvasBase.get_supported_filetypes():
        raise FileError(f"a picture needs a file name that ends in .png, .pdf or .svg, not {path}")
    return kind


def save(figure: Figure, path: PathLike) -> None:
    kind = picture_format(path)
    with replacing(Path(path)) as scratch:
        figure.savefig(scratch, format=kind)
