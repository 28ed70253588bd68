"""Plain data and the role protocols. Nothing here does I/O."""
