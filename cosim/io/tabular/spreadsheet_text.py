"""Keeping names as text in a CSV file that a spreadsheet opens, and getting them back."""

import re

_MONTH = (
    r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)(?:uary|ruary|ch|il|e|y|ust|t|tember|ober|ember)?"
)
_NOT_KEPT_AS_TEXT = re.compile(
    rf"""'*(?:
        \s*[=+\-@\uff1d\uff0b\uff0d\uff20].* | [\t\r].*  # a formula
      | 0\d+ | \d{{12,}} | \d[\d.]*e[+-]?\d+            # loses zeros or digits
      | [\d,]*[.,]\d* | \d[\d.]*% | \(\d+\)             # becomes a number
      | \d+(?:[-/:.]\d+){{1,2}} | \d+[-/ ]?{_MONTH}(?:[-/ ]?\d+)? | {_MONTH}[-/ ]?\d+   # becomes a date
    )""",
    re.IGNORECASE | re.VERBOSE | re.DOTALL,
)
_TEXT_FORMULA = re.compile(r'="([^"]*)"')


def protect(text: str) -> str:
    """Put an apostrophe before text that a spreadsheet would run as a formula or turn into something else."""
    return f"'{text}" if _NOT_KEPT_AS_TEXT.fullmatch(text) else text


def restore(text: str) -> str:
    """Undo `protect`, and the `="007"` with which other programs keep leading zeros."""
    if text.startswith("'") and _NOT_KEPT_AS_TEXT.fullmatch(text):
        return text[1:]
    formula = _TEXT_FORMULA.fullmatch(text)
    return formula[1] if formula else text
