"""Writes `shown.xls.gz`. It needs xlwt, which nothing else does."""

import gzip
import io
from pathlib import Path

import xlwt

book, content = xlwt.Workbook(), io.BytesIO()
sheet = book.add_sheet("Data")
for column, name in enumerate(["id", "hba1c", "ratio"], 1):
    sheet.write(1, column, name)
for row, (number, share, ratio) in enumerate([(7, 0.055, 1.5), (12, 0.0725, None)], 2):
    sheet.write(row, 1, number, xlwt.easyxf(num_format_str="00000"))
    sheet.write(row, 2, share, xlwt.easyxf(num_format_str="0.0%"))
    if ratio is None:
        sheet.row(row).set_cell_error(3, "#DIV/0!")
    else:
        sheet.write(row, 3, ratio)
book.save(content)
Path(__file__).with_name("shown.xls.gz").write_bytes(gzip.compress(content.getvalue(), mtime=0))
