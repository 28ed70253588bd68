"""Gets samples from sensors into an attempt's file: conducted power, and point SAR in `sar`."""
