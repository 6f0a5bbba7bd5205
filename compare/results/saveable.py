"""Giving a plain result its `save` method, so that analysis need not import writing or drawing."""

from collections.abc import Callable
from dataclasses import fields
from functools import wraps
from typing import Any, ParamSpec, TypeVar

Arguments = ParamSpec("Arguments")
Saveable = TypeVar("Saveable")


def returning(kind: type[Saveable], job: Callable[Arguments, Any]) -> Callable[Arguments, Saveable]:
    """`job`, with its result recast as `kind`: a subclass that adds methods and no fields."""

    @wraps(job, assigned=("__name__", "__qualname__", "__doc__"))
    def run(*arguments: Arguments.args, **options: Arguments.kwargs) -> Saveable:
        result = job(*arguments, **options)
        return kind(**{each.name: getattr(result, each.name) for each in fields(result)})

    run.__module__ = kind.__module__  # where pickle looks for it
    return run
