"""Renews the generated pages."""

from docs.generator import committed, generated

old, new = committed(), generated()
for path in old.keys() - new.keys():
    path.unlink()
for path, text in new.items():
    if old.get(path) != text:
        path.parent.mkdir(exist_ok=True)
        path.write_text(text, encoding="utf-8", newline="\n")
        print(f"Wrote {path}")
