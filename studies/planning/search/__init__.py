"""Choose works, and the year of each."""
