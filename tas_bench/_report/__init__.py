"""The report: run folders, joined into one model, laid out by their procedure's form, in three formats."""

FORMATS = ("html", "pdf", "docx")

__all__ = ["FORMATS", "composing", "details", "document", "draft", "model", "publishing", "runs", "sections"]
