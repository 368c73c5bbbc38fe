"""A design in words, tables and maps: the same for the command, the page and the PDF."""
