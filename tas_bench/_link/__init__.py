"""Links to instruments, and the base classes of drivers."""
