"""Running a command, and then doing what its message says."""

import re
import shlex
from dataclasses import dataclass, field
from functools import reduce

import pytest


@dataclass
class Advice:
    """`line` gets a message that matches `says`. Each of `remedies` ends it, and gives its figures.

    A remedy is more arguments, in which {0} is the first group of `says`, and `no --flag` takes one away.
    Its figures are by their keys in the summary: values, or functions that test them.
    `limits` are lowered for the test, so that a small map reaches them.
    """

    line: str
    says: str
    remedies: dict
    limits: dict = field(default_factory=dict)

    def __str__(self):
        return re.sub(r"\W+", "_", f"{self.line.split()[0]} {self.says}")[:60]

    def follow(self, command, monkeypatch):
        for name, value in self.limits.items():
            monkeypatch.setattr(f"urbanmorph_gis.{name}", value)
        said = command(*shlex.split(self.line), "--json").err
        found = re.search(f"(?m)^.*?{self.says}.*", said)
        assert found, f"it says: {said}"
        for remedy, figures in self.remedies.items():
            named = [flag for flag in re.findall(r"(?<!\S)--?[a-z][a-z-]*", remedy) if flag in found[0]]
            assert named, f"{found[0]} does not advise {remedy}"
            ran = command(*_changed(self.line, remedy.format(*found.groups())), "--json")
            assert not re.search(self.says, ran.err), f"after {remedy}: {ran.err}"
            for key, wanted in figures.items():
                value = reduce(lambda section, part: section[part], key.split("."), ran.summary)
                right = wanted(value) if callable(wanted) else value == pytest.approx(wanted, rel=2e-3)
                assert right, f"after {remedy}, {key} is {value}"


def _changed(line, remedy):
    for flag in re.findall(r"\bno (-\S+)", remedy):
        line = re.sub(rf" {flag}( [^-\s]\S*)?(?!\S)", "", line)
    return shlex.split(f"{line} {re.sub(r'no -[a-z-]+', '', remedy)}")


def cases(*advice):
    return pytest.mark.parametrize("advice", advice, ids=str)


def above(least):
    return lambda value: value > least
