"""The manual's comparison with published figures is what the product gives today."""

import pytest


def test_the_page_is_as_its_script_writes_it():
    closeness = pytest.importorskip("benchmarks.closeness")
    if not closeness.REFERENCES.exists():
        pytest.skip("the published figures are not beside the project")
    page, _, _ = closeness.compared()
    assert page == (closeness.DOCS / "closeness.md").read_text("utf-8"), "run python -m benchmarks.closeness"
