"""The scenarios of the stress night. It is no regulator's procedure."""
