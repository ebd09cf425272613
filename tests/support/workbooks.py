"""Workbooks that another library than Treefall's has made, or reads."""

import io
import zipfile

import openpyxl


def book(**sheets):
    """Return the bytes of a workbook. A sheet is a list of rows, or a function that fills it."""
    made = openpyxl.Workbook()
    made.remove(made.active)
    for title, rows in sheets.items():
        sheet = made.create_sheet(title)
        for row in rows if isinstance(rows, list) else rows(sheet) or ():
            sheet.append(row)
    made.save(content := io.BytesIO())
    return content.getvalue()


def parts(data):
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def packed(members):
    with zipfile.ZipFile(content := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in members.items():
            archive.writestr(name, data)
    return content.getvalue()


def edited(data, old, new, part="xl/worksheets/sheet1.xml"):
    members = parts(data)
    assert old in members[part]
    return packed(members | {part: members[part].replace(old, new)})


def sheets_of(path):
    """Return the values of each sheet, none of which may be a formula."""
    loaded = openpyxl.load_workbook(path)
    assert all(cell.data_type != "f" for sheet in loaded for row in sheet for cell in row)
    return {sheet.title: list(sheet.values) for sheet in loaded}
