"""Write filters/ from the catalogue: tools/run python tools/make_filters.py"""

from pathlib import Path

from shm_sim import write_filter
from shm_sim.network.filter_sets import shipped_files


def main() -> None:
    folder, files = Path(__file__).resolve().parents[1] / "filters", shipped_files()
    for path in folder.glob("*.FL?"):
        if path.name not in files:
            path.unlink()
    for name, f in files.items():
        write_filter(f, folder / name)
    print(f"{len(files)} files in {folder}")


if __name__ == "__main__":
    main()
