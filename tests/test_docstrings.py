"""Each public function and method says what it takes, gives and raises, and has an example that runs."""

import doctest
import inspect
import re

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


@pytest.mark.parametrize("name", [name for name, value in PUBLIC.items() if inspect.isroutine(value)])
def test_a_function_says_what_it_takes_and_gives(name):
    text = inspect.getdoc(PUBLIC[name])
    signature = inspect.signature(PUBLIC[name])
    arguments = set(signature.parameters) - {"self"}
    assert "Example:" in text or name.endswith(".as_dict")
    assert not [argument for argument in arguments if not re.search(rf"\b{argument}\b", text)]
    if arguments:
        assert "Args:" in text and "Raises:" in text
        assert "Returns:" in text or signature.return_annotation in (None, "None")


@pytest.mark.parametrize("name", [name for name, value in PUBLIC.items() if inspect.isclass(value)])
def test_a_class_does_not_print_as_an_address(name):
    assert PUBLIC[name].__repr__ is not object.__repr__
