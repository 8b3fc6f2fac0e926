import pkgutil

import indexsmith


def test_every_public_name_loads_and_is_documented():
    assert [name for name in indexsmith.__all__ if not getattr(indexsmith, name).__doc__] == []


def test_no_subpackage_hides_a_public_function():
    modules = {module.name for module in pkgutil.iter_modules(indexsmith.__path__)}
    assert modules & set(indexsmith.__all__) == set()
