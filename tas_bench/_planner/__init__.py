"""From a device table and a procedure to the tests, in running order."""
