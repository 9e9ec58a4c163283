"""The page for Python."""

from tests.docs.ledger import follows


@follows("docs/reference/python.md")
def test_the_example_names_its_walker(reader):
    reader.write("example.py", reader.take("import numpy"))
    assert reader.run_own("python example.py").split("\n")[:2] == ["synthetic-2", "[1. 1.]"]
