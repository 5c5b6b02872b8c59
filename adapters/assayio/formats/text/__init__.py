"""From text or a workbook to cells, and what the cells spell: numbers, labels, the place of the data."""
