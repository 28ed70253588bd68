"""Text files and workbooks as rows, cells and columns of numbers. It knows nothing of devices or benches."""
