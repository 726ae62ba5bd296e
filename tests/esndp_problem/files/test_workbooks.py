import zipfile

import openpyxl
import pytest

from cro_core import InputError
from esndp_problem import assign

LINKS = {"from": [1, 2], "to": [2, 1], "time": [1, 1], "capacity": [9, 9]}
MATRIX = [[None, 1, 2], [1, 0, "=3+4"], [2, 5, 0]]
PAIRS = [["origin", "destination", "trips"], [1, 2, "=3+4"], [2, 1, 5]]


@pytest.fixture
def flows(tmp_path):
    """Assigns the trips of a sheet. `edits` change its XML to what another program would save."""

    def run(rows, *edits):
        book = openpyxl.Workbook()
        for row in rows:
            book.active.append(row)
        book.save(tmp_path / "first.xlsx")
        with (
            zipfile.ZipFile(tmp_path / "first.xlsx") as first,
            zipfile.ZipFile(tmp_path / "trips.xlsx", "w") as edited,
        ):
            parts = {n: first.read(n).decode().replace("<v></v>", "<v/>") for n in first.namelist()}
            parts = {name: text.replace(" />", "/>") for name, text in parts.items()}
            for old, new in edits:
                assert any(old in text for text in parts.values())
                parts = {name: text.replace(old, new) for name, text in parts.items()}
            for name, text in parts.items():
                edited.writestr(name, text)
        return assign(LINKS, tmp_path / "trips.xlsx").flow.tolist()

    return run


@pytest.mark.parametrize("rows", [MATRIX, PAIRS])
@pytest.mark.parametrize("edits", [[], [("<v/>", "<v>0</v>")]], ids=["openpyxl", "XlsxWriter"])
def test_a_formula_that_was_never_worked_out_is_not_taken_for_zero(flows, rows, edits):
    with pytest.raises(InputError, match="row 2: the formula in C2 has no saved value"):
        flows(rows, *edits)


@pytest.mark.parametrize(
    ("saved", "trips"),
    [("><f>3+4</f><v>7</v>", 7), ("><f>0</f><v>0</v>", 0), (' t="str"><f>""</f><v/>', 0)],
)
def test_a_saved_value_is_read_even_if_zero_or_empty(flows, saved, trips):
    assert flows(MATRIX, ("><f>3+4</f><v/>", saved), (' fullCalcOnLoad="1"', "")) == [trips, 5]


def test_formulas_in_totals_do_not_matter(flows):
    rows = [[None, 1, 2, "Total"], [1, 0, 7, "=B2+C2"], [2, 5, 0, "=B3+C3"]]
    assert flows([*rows, ["Total", "=B2+B3", "=C2+C3", "=D2+D3"]]) == [7, 5]


def test_a_sheet_that_breaks_off_is_named(flows):
    with pytest.raises(InputError, match=r"trips\.xlsx is not a readable workbook"):
        flows([[None, 1, 2], [1, 0, 7], [2, 5, 0]], ("</sheetData>", "<row"))


def test_a_merged_cell_applies_to_its_rows(tmp_path):
    book = openpyxl.Workbook()
    rows = [
        ["from", "to", "two_way", "time", "capacity"],
        [1, 2, "yes", 10, 1000],
        [None, 3, None, 5],
    ]
    for row in rows:
        book.active.append(row)
    for cells in ("A2:A3", "C2:C3", "E2:E3"):
        book.active.merge_cells(cells)
    book.save(tmp_path / "links.xlsx")
    found = assign(tmp_path / "links.xlsx", {"origin": [3], "destination": [2], "trips": [1000]})
    assert found.time == pytest.approx([11.5, 10, 5, 5.75])
