"""The simulated phones' algorithms: sound ones, broken ones, and the loader for a user's own."""
