"""The words and tables of the report, a file for each part."""
