"""Small files made by other libraries."""

import io

import numpy as np
import openpyxl

A = np.array([[1.0, 0, 3], [4, 5, 6]])


def as_bytes(save, *arguments, **options):
    stream = io.BytesIO()
    save(stream, *arguments, **options)
    return stream.getvalue()


def workbook(**sheets):
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    return as_bytes(book.save)
