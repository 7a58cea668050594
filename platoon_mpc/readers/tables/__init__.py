"""Text files and workbooks as tables of cells, and the numbers, times and headings in them."""
