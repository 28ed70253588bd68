"""A regular package, since pywifi (which ssmdevices needs) installs a `tests` that would hide a namespace."""
