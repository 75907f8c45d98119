"""The sentences, charts and page of a plan."""
