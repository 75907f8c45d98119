"""Offline HTML reports: one look and one page for every command, and the report of `run`."""
