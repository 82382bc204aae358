import datetime
import io
import re
import zipfile

import pytest

import arcwise
from tests.instances.formats.samples import EXPECTED, rows_of, save, workbook

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.fixture
def book():
    return workbook(
        Arcs=[["Roads"], [], *rows_of(EXPECTED["links"])], Demand=rows_of(EXPECTED["commodities"])
    )


def read(book, tmp_path, **options):
    book.save(tmp_path / "net.xlsx")
    return arcwise.read(tmp_path / "net.xlsx", **options)


def test_cells_are_read_as_the_sheet_shows_them(book, tmp_path):
    sheet = book["Arcs"]
    sheet["B5"], sheet["B6"], sheet["C4"] = 7, 7, "12,500.00"
    sheet["B5"].number_format = "000"
    sheet["C5"].number_format = '[Red]#,##0 "USD"'
    sheet.merge_cells("A1:E1")
    assert read(book, tmp_path).tables() == EXPECTED


@pytest.mark.parametrize(
    ("cell", "value", "message"),
    [
        ("E4", "=2*1250", "row 4, column 'capacity': the formula has no saved value"),
        (
            "D4",
            datetime.date(2024, 5, 1),
            "row 4, column 'unit_cost': the cell holds the date or time 2024-05-01",
        ),
        ("A4", "#N/A", "row 4, column 'tail': the cell shows the error #N/A"),
        ("D5", True, "row 5, column 'unit_cost': True is not a number"),
        ("C4", "12.500", "row 4, column 'fixed_cost': '12.500' may be 12500 or 12.500"),
    ],
)
def test_bad_cells_name_sheet_row_and_column(book, tmp_path, cell, value, message):
    book["Arcs"][cell] = value
    with pytest.raises(arcwise.InputError, match=f"net.xlsx, sheet 'Arcs': {message}"):
        read(book, tmp_path)


def test_a_merged_capacity_is_not_taken_as_unlimited(book, tmp_path):
    book["Arcs"].merge_cells("E4:E5")
    with pytest.raises(arcwise.InputError, match="row 4, column 'capacity': the cell is merged"):
        read(book, tmp_path)


def test_sheets_are_found_by_their_headers_or_named(tmp_path):
    links, commodities = rows_of(EXPECTED["links"]), rows_of(EXPECTED["commodities"])
    assert read(workbook(One=commodities, Two=links), tmp_path).tables() == EXPECTED
    book = workbook(Now=links[:2], Planned=links, Loads=commodities)
    with pytest.raises(arcwise.InputError, match=r"'Now', 'Planned' could each hold the links; .* --links"):
        read(book, tmp_path)
    with pytest.warns(UserWarning, match="not read: 'Now'"):
        assert read(book, tmp_path, links="planned").tables() == EXPECTED


def test_shared_strings_saved_formulas_and_cells_without_references(tmp_path):
    """Parts as Excel and other writers have them, which openpyxl does not make."""
    space = 'xmlns="http://schemas.openxmlformats.org/spreadsheetml/2006/main"'
    names = ("from", "to", "fixed cost", "unit cost", "a_x005F_x0041_")
    strings = "".join(f"<si><t>{name}</t></si>" for name in names)
    strings += "<si><r><t>東</t></r><r><t>京</t></r><rPh><t>トウキョウ</t></rPh></si>"
    cells = [f'<c t="s"><v>{at}</v></c>' for at in range(6)]
    rows = f"<row>{''.join(cells[:4])}</row>"
    rows += f"<row>{''.join(cells[4:])}<c><f>2*3</f><v>6</v></c><c><v>1E-3</v></c></row>"
    link = '<Relationship Id="s" Type="x/sharedStrings" Target="strings.xml"/></Relationships>'
    plain = io.BytesIO()
    workbook(links=[]).save(plain)
    with zipfile.ZipFile(plain) as source, zipfile.ZipFile(tmp_path / "net.xlsx", "w") as target:
        parts = {name: source.read(name).decode() for name in source.namelist()}
        parts["xl/worksheets/sheet1.xml"] = f"<worksheet {space}><sheetData>{rows}</sheetData></worksheet>"
        parts["xl/strings.xml"] = f"<sst {space}>{strings}</sst>"
        parts["xl/_rels/workbook.xml.rels"] = parts["xl/_rels/workbook.xml.rels"].replace(
            "</Relationships>", link
        )
        for name, text in parts.items():
            target.writestr(name, text)
    commodities = {"origin": ["a_x0041_"], "destination": ["東京"], "demand": [1]}
    links = arcwise.read(tmp_path / "net.xlsx", commodities=commodities).tables()["links"]
    assert list(links.values()) == [["a_x0041_"], ["東京"], [6], [0.001], [None]]


def test_other_binary_files_are_named(tmp_path):
    with pytest.raises(arcwise.InputError, match=r"save it as \.xlsx"):
        arcwise.read(save(tmp_path / "net.xls", b"\xd0\xcf\x11\xe0" + bytes(99)))
    with zipfile.ZipFile(tmp_path / "net.zip", "w") as archive:
        archive.writestr("links.csv", "tail,head")
    with pytest.raises(arcwise.InputError, match=r"a zip archive but no \.xlsx workbook"):
        arcwise.read(tmp_path / "net.zip")


@pytest.mark.parametrize("column", ["capacity", "load_cost"])
@pytest.mark.parametrize(("saved", "stale", "refused"), [(0, 1, True), (0, 0, False), (6, 1, False)])
def test_a_formula_that_was_never_calculated_is_refused(tmp_path, column, saved, stale, refused):
    links = [["tail", "head", "fixed_cost", "unit_cost", column], [1, 2, 1, 1, "=2*3"]]
    workbook(links=links, commodities=[["origin", "destination", "demand"], [1, 2, 1]]).save(
        tmp_path / "a.xlsx"
    )
    with zipfile.ZipFile(tmp_path / "a.xlsx") as old, zipfile.ZipFile(tmp_path / "b.xlsx", "w") as new:
        for name in old.namelist():
            text = re.sub("</f><v ?(/>|></v>)", f"</f><v>{saved}</v>", old.read(name).decode())
            new.writestr(name, text.replace('fullCalcOnLoad="1"', f'fullCalcOnLoad="{stale}"'))
    if refused:
        with pytest.raises(
            arcwise.InputError, match=f"row 2, column '{column}': .* never calculated; .* recalculate"
        ):
            arcwise.read(tmp_path / "b.xlsx")
    else:
        assert arcwise.read(tmp_path / "b.xlsx").links[column][0] == saved
