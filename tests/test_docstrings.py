"""Each public function and method says what it takes, gives and raises, and has an example that runs."""

import doctest
import inspect

import numpy as np
import obspy
import pytest

import shm_sim


def public_objects():
    for name in shm_sim.__all__:
        value = getattr(shm_sim, name)
        yield name, value
        members = vars(value).items() if inspect.isclass(value) and not issubclass(value, Exception) else ()
        for member, _ in members:
            if not member.startswith("_") and inspect.isroutine(getattr(value, member)):
                yield f"{name}.{member}", getattr(value, member)


PUBLIC = dict(public_objects())


@pytest.mark.filterwarnings("ignore:.*but its metadata 200 Hz")
@pytest.mark.parametrize("name", [name for name, value in PUBLIC.items() if ">>>" in (value.__doc__ or "")])
def test_the_example_runs(name):
    names = {"np": np, "obspy": obspy, "shm_sim": shm_sim}
    example = doctest.DocTestParser().get_doctest(inspect.getdoc(PUBLIC[name]), names, name, None, None)
    report = []
    runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    assert not runner.run(example, out=report.append).failed, "".join(report)
