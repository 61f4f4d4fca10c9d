"""What `apply` and `remove` share: running over files, and reporting on each."""

from pathlib import Path
from typing import TYPE_CHECKING

from shm_sim.cli.console import Messages, progress_bar, say

if TYPE_CHECKING:
    from shm_sim.batch.outputs import Outcome
    from shm_sim.corrections.correction import Correction


def run_files(
    files: list[Path],
    job: "Correction",
    folder: Path,
    file_format: str,
    force: bool,
    jobs: int | None,
    messages: Messages,
) -> "list[Outcome]":
    """Print the name of each file that is written. Return the outcomes in the order of the inputs."""
    from shm_sim.batch.inputs import correct_files

    outcomes = {}
    with progress_bar(job.label) as advance:
        for outcome in correct_files(files, job, folder, file_format=file_format, force=force, jobs=jobs):
            messages.report(outcome)
            for path in outcome.written:
                say(path)
            outcomes[outcome.name] = outcome
            advance(len(outcomes), len(files))
    if len(outcomes) > 1 and (failed := sum(bool(outcome.errors) for outcome in outcomes.values())):
        messages.tell("error", [f"{failed} of {len(outcomes)} files failed, wholly or in part"])
    return [outcomes[name] for name in dict.fromkeys(map(str, files)) if name in outcomes]
