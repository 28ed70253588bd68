"""Reads the files that users bring, in the forms that spreadsheets and instruments save them."""
