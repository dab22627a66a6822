"""Every public name has a numpydoc docstring, and its example runs."""

import doctest
import inspect
import re

import pytest

import coefficient_tables
import emissions
import routing

PUBLIC = {
    f"{package.__name__}.{name}": getattr(package, name)
    for package in (emissions, routing, coefficient_tables)
    for name in package.__all__
    if name != "ureg" and (package is coefficient_tables or name not in coefficient_tables.__all__)
}
FUNCTIONS = [name for name, member in PUBLIC.items() if inspect.isfunction(member)]


@pytest.mark.parametrize("name", PUBLIC)
def test_the_examples_run(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    for example in doctest.DocTestFinder().find(PUBLIC[name], name, globs={}):
        folder = tmp_path / example.name
        folder.mkdir()
        monkeypatch.chdir(folder)
        runner.run(example)
    assert runner.tries > 0
    assert runner.failures == 0


@pytest.mark.parametrize("name", FUNCTIONS)
def test_each_parameter_and_the_result_are_described(name):
    text = inspect.getdoc(PUBLIC[name])
    signature = inspect.signature(PUBLIC[name])
    section = re.split(r"\n(?:Returns|Raises|Examples)\n-+", text.partition("Parameters\n---")[2])[0]
    described = re.findall(r"\w+", " ".join(re.findall(r"^([\w*, ]+?)(?: :.*)?$", section, re.MULTILINE)))
    assert set(signature.parameters) <= set(described)
    assert signature.return_annotation is None or "Returns\n---" in text
