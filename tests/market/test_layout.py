from datetime import date

import pytest

from tests.market.folders import all_prices, bonds, fault, market

LAYOUT = """
date_order: month_first
bonds:
  encoding: cp1251
  columns: {float_rate: null}
  values:
    issuer_type: {CORP: corporate}
    frequency: {S: 2}
    country: {Norway: NO}
  scale: {coupon: 100}
prices:
  date_order: day_first
  unknown_ids: skip
  columns: {Trade Date: date, ISIN: id, PX_BID: bid}
  values: {bid: {0: null}}
amounts:
  scale: {amount: 1e6}
"""


def test_a_vendors_files(tmp_path):
    terms = bonds(
        issuer="Газпром", issuer_type="corp", frequency="S", country="Norway", float_rate="3"
    )
    files = {
        "layout.yaml": LAYOUT,
        "bonds": terms.replace("4.25", "0.07").encode("cp1251"),
        "prices": "Trade Date,id,ISIN,PX_BID\n03/04/2024,7,A1,99\n03/04/2024,8,B2,0\n"
        "03/04/2024,9,C3,98\n",
        "amounts": "date,id,amount\n03/04/2024,A1,1234.5678\n",
    }
    opened = market(tmp_path, files)
    mapped = opened.bonds.select("issuer", "issuer_type", "frequency", "country", "coupon")
    assert mapped.row(0) == ("Газпром", "corporate", 2, "NO", 7.0)
    assert all_prices(opened).select("date", "key", "bid").rows() == [(date(2024, 4, 3), 0, 99)]
    assert opened.table("amounts").row(0)[:3] == (date(2024, 3, 4), "A1", 1_234_567_800)
    assert "rows of prices whose id is not in bonds are left out" in opened.warnings[0]
    assert opened.layout_file == tmp_path / "layout.yaml"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("price: {}", "unknown key 'price'. Did you mean 'prices'?"),
        ("prices:\n  date_order: dmy", "layout.yaml:2:15: date_order must be one of"),
        ("prices: {columns: {bid: PX_BID}}", "the file's name on the left"),
        ("prices: {scale: {bids: 2}}", "Did you mean 'bid'?"),
        ("bonds: {scale: {cupon: 100}}", "Did you mean 'coupon'?"),
        ("prices: {scale: {bid: 0}}", "a scale is a positive number"),
        ("encoding: hex", "unknown encoding 'hex'"),
        ("- a", "expected lines of `key: value`"),
        ("a: [", "layout.yaml:"),
    ],
)
def test_a_fault_in_the_layout(tmp_path, text, message):
    assert message in fault(tmp_path, {"layout.yaml": text})
