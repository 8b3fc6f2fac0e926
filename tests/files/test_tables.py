import json
import subprocess
import sys
import zipfile
from datetime import date
from decimal import Decimal

import polars as pl
import pytest

from indexsmith.errors import IndexsmithError, UsageError
from indexsmith.files import workbook
from indexsmith.files.tables import SUFFIXES, TableWriter, to_csv, to_json, write_table

LEVELS = pl.DataFrame(
    {
        "date": [date(2024, 1, 2), date(2024, 1, 3)],
        "id": ["012345678", "=1+1"],
        "level": pl.Series([Decimal("1000.10"), Decimal("-0.30")], dtype=pl.Decimal(18, 2)),
        "amount": [2.5e16, None],
    }
)
READERS = {
    ".csv": pl.read_csv,
    ".parquet": pl.read_parquet,
    ".xlsx": pl.read_excel,
    ".json": pl.read_json,
}
RISKY = ["=1+1", "+1", "-1", "@SUM(A1)", "\tx", "\rx"]


def test_csv_keeps_trailing_zeros_and_leaves_numbers_alone():
    assert to_csv(LEVELS).splitlines() == [
        "date,id,level,amount",
        "2024-01-02,012345678,1000.10,25000000000000000",
        "2024-01-03,'=1+1,-0.30,",
    ]


@pytest.mark.parametrize("dtype", [pl.String, pl.Categorical, pl.Enum(RISKY)])
def test_csv_defuses_text_and_headers(dtype):
    text = to_csv(pl.DataFrame({"=name": pl.Series(RISKY, dtype=dtype)}))
    read = pl.read_csv(text.encode())
    assert read.to_dict(as_series=False) == {"'=name": ["'" + cell for cell in RISKY]}


def test_json_is_an_array_of_rows():
    assert json.loads(to_json(LEVELS)) == [
        {"date": "2024-01-02", "id": "012345678", "level": 1000.1, "amount": 2.5e16},
        {"date": "2024-01-03", "id": "=1+1", "level": -0.3, "amount": None},
    ]
    assert json.loads(to_json(LEVELS.clear())) == []


def test_excel_text_is_never_a_formula_a_link_or_markup(tmp_path):
    cells = ["=1+1", "{=A1}", "https://example.com", "007", "<r>a & b</r>", "<script>"]
    write_table(pl.DataFrame({"=name": cells}), tmp_path / "a.xlsx")
    assert pl.read_excel(tmp_path / "a.xlsx")["=name"].to_list() == cells
    sheet = zipfile.ZipFile(tmp_path / "a.xlsx").read("xl/worksheets/sheet1.xml")
    assert b"<f>" not in sheet
    assert b"hyperlink" not in sheet


def test_excel_has_real_dates_and_numbers(tmp_path):
    write_table(LEVELS, tmp_path / "a.xlsx")
    row = pl.read_excel(tmp_path / "a.xlsx").row(0)
    assert row == (date(2024, 1, 2), "012345678", 1000.1, 2.5e16)


def test_too_many_rows_for_a_sheet(tmp_path):
    with pytest.raises(IndexsmithError, match="at most 1,048,575 rows"):
        write_table(pl.DataFrame({"n": range(workbook.MAX_ROWS)}), tmp_path / "a.xlsx")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_batches_make_one_table(tmp_path, suffix):
    path = tmp_path / f"a[1]{suffix}"
    frame = pl.DataFrame({"n": range(30)})
    with TableWriter(path) as writer:
        for batch in (frame.clear(), *frame.iter_slices(2)):
            writer.write(batch)
        assert not path.exists()
    assert READERS[suffix](path.read_bytes()).equals(frame)
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_an_interrupt_leaves_nothing(tmp_path, suffix):
    with pytest.raises(KeyboardInterrupt), TableWriter(tmp_path / f"a{suffix}") as writer:
        writer.write(LEVELS)
        raise KeyboardInterrupt
    assert not list(tmp_path.iterdir())


def test_a_write_that_the_system_stops_leaves_nothing(tmp_path):
    pytest.importorskip("resource")
    script = """
import pathlib, resource, polars as pl
from indexsmith.errors import IndexsmithError
from indexsmith.files.tables import SUFFIXES, write_table
resource.setrlimit(resource.RLIMIT_FSIZE, (2000, 2000))
for suffix in SUFFIXES:
    for rows in (20, 5000):
        frame = pl.DataFrame({str(c): range(rows) for c in range(60)})
        try:
            write_table(frame, pathlib.Path("a" + suffix))
        except IndexsmithError as error:
            print(error)
"""
    run = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, capture_output=True)
    assert run.stderr == b""
    assert run.stdout.count(b"not written, because the file is larger") == 8
    assert not list(tmp_path.iterdir())


def test_an_unknown_ending(tmp_path):
    with pytest.raises(UsageError, match="must end in"):
        write_table(LEVELS, tmp_path / "a.txt")
