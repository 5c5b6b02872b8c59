"""Mistakes in the settings of a production line are named at `assayd check`."""

import pytest

from tests.end_to_end.harness import Site
from tests.support import cli

_TWO = 'products = { maize = {}, wheat = { calibration = "other.assay" } }\n'


@pytest.mark.parametrize(
    ("keys", "told"),
    [
        ('product_from = "grade"', "the channel has no products"),
        (_TWO + 'product_from = "grad"', "there is no input 'grad'"),
        ('product_from = "grade"\nproducts = { a = { code = 3 }, b = { code = "03" } }', "also that of a"),
        ("products.maize.limits.protien.low = 1.0", "protein"),
        ('products.maize.calibration = "absent.assay"', "products.maize.calibration"),
        (_TWO + 'check_standards.flour.product = "rye"', "there is no product 'rye'"),
        ("adjust.protein.slope = 0.0", "adjust.protein.slope"),
        ('derived.dry = "protein * 2"\nadjust.dry.bias = 1.0', "this property is derived"),
        ('derived.dry = "protein / water"', "no property 'water'"),
        ('derived.protein = "protein * 2"', "already predicts"),
        ('derived = { a = "b * 2", b = "protein" }', "before that is derived"),
        ("derived.dry = \"__import__('os').getcwd()\"", "is not arithmetic"),
        ('derived.dry = "protein.real"', "is not arithmetic"),
        ('derived.dry = "protein *"', "is not a formula"),
        ('idle.max = "1h"', "nothing tells a stop"),
        ('idle.input = "grade"', "go together"),
        ("idle = { level_below = 0.1, range = [200.0, 300.0] }", "outside the calibration's axis"),
    ],
)
def test_the_mistake_is_named(keys, told, tmp_path):
    site = Site(tmp_path)
    (tmp_path / "other.assay").write_bytes((tmp_path / "meal.assay").read_bytes())
    site.configure('[inputs.grade]\ntype = "file"\npath = "grade.txt"', channel=keys)
    assert told in cli("check", site.config, exit_code=1).stderr
