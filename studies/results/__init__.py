"""The tables of a run, and the files and folders that every kind of result is saved in."""
