"""Naming the argument of a public function that has the wrong type.

Whatever works is let through, such as an int for a float. Only a call that has failed is held against the annotations.
"""

import inspect
import numbers
import os
import reprlib
import typing
from collections.abc import Callable, Collection, Iterable, Mapping
from functools import wraps
from types import NoneType, UnionType
from typing import Literal, ParamSpec, TypeVar, get_args, get_origin

import numpy as np
from numpy.typing import ArrayLike

from shm_sim.model.errors import DataError, ShmSimError

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")

_ALSO_TAKEN: dict[object, type | UnionType] = {float: numbers.Real, int: numbers.Integral, bool: int | np.bool_}
_WORDS: dict[object, str] = {
    float: "a number",
    int: "a whole number",
    bool: "True or False",
    str: "a text",
    NoneType: "None",
    os.PathLike: "a path",
    Callable: "a function",
    Mapping: "a dict",
}


class WrongType(DataError, TypeError):
    """An argument is not of the type that a function takes."""


def naming_wrong_types(function: Callable[_Arguments, _Result]) -> Callable[_Arguments, _Result]:
    """Turn the error that a wrong type causes deep inside a function into one of ours, which names the argument."""
    signature = inspect.signature(function)
    switches = {name for name, argument in signature.parameters.items() if argument.annotation in (bool, "bool")}

    @wraps(function)
    def call(*positional: _Arguments.args, **named: _Arguments.kwargs) -> _Result:
        for name in switches.intersection(named):
            if isinstance(named[name], str):  # "no" would pass for True, and nothing would fail
                raise _wrong_type(name, bool, named[name])
        try:
            return function(*positional, **named)
        except ShmSimError:
            raise
        except (TypeError, AttributeError, ValueError, IndexError) as error:
            for name, value in signature.bind(*positional, **named).arguments.items():
                expected = _annotation(function, signature.parameters[name])
                if not _fits(value, expected):
                    raise _wrong_type(name, expected, value) from error
            raise

    return call


def _wrong_type(name: str, expected: object, value: object) -> WrongType:
    return WrongType(f"{name} must be {_in_words(expected)}, not the {type(value).__name__} {reprlib.repr(value)}")


def _annotation(function: Callable[..., object], argument: inspect.Parameter) -> object:
    """Return an argument's type, or `object` where it has none or names one that is not loaded."""
    if argument.annotation is argument.empty:
        return object

    def holder() -> None: ...

    holder.__annotations__ = {"value": argument.annotation}
    try:
        return typing.get_type_hints(holder, inspect.unwrap(function).__globals__)["value"]
    except NameError:
        return object


def _fits(value: object, expected: object) -> bool:
    kind, members = get_origin(expected) or expected, get_args(expected)
    if expected == ArrayLike:
        return _holds_numbers(value)
    if kind in (typing.Union, UnionType):
        return any(_fits(value, member) for member in members)
    if kind is Literal:
        return any(isinstance(value, type(member)) for member in members)
    if kind in _ALSO_TAKEN:
        return isinstance(value, _ALSO_TAKEN[kind])
    if not isinstance(kind, type) or kind is typing.Any or getattr(kind, "_is_protocol", False):
        return True
    if members and issubclass(kind, Iterable) and not issubclass(kind, Mapping):
        return _fits_as_list(value, kind, members)
    return isinstance(value, kind)


def _fits_as_list(value: object, kind: type, members: tuple[object, ...]) -> bool:
    if not isinstance(value, Collection):
        return isinstance(value, Iterable)
    has_fixed_length = kind is tuple and Ellipsis not in members
    if has_fixed_length and len(value) != len(members):
        return False
    return all(_fits(member, members[0]) for member in value)


def _holds_numbers(value: object) -> bool:
    try:
        return np.asarray(value).dtype.kind in "biufc"
    except ValueError:  # rows of different lengths
        return False


def _in_words(expected: object) -> str:
    kind, members = get_origin(expected) or expected, get_args(expected)
    if expected == ArrayLike:
        return "an array of numbers"
    if kind in (typing.Union, UnionType):
        return " or ".join(dict.fromkeys(map(_in_words, members)))
    if kind is Literal:
        return " or ".join(map(repr, members))
    if kind in _WORDS:
        return _WORDS[kind]
    if kind is tuple and Ellipsis not in members:
        return f"{len(members)} values, each {_in_words(members[0])}"
    if members:
        return f"a list, each member {_in_words(members[0])}"
    return f"a {getattr(kind, '__name__', kind)}"
