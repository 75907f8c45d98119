"""Study files that ship with lvcosim and need no other input."""

from pathlib import Path


def example_path(name: str = "demo") -> Path:
    """Find a bundled study file.

    Parameters
    ----------
    name : str, default "demo"
        Such as "demo", "winter-ev" or "11-bus".

    Returns
    -------
    pathlib.Path

    Raises
    ------
    InputError
        If there is no such example.

    Examples
    --------
    >>> example_path("winter-ev").name
    'winter-ev.toml'
    """
    examples = {path.stem: path for path in sorted(Path(__file__).parent.glob("*.toml"))}
    if name not in examples:
        from cosim.errors import InputError, suggest

        raise InputError(f"there is no example named '{name}'.", fix=suggest(name, examples))
    return examples[name]
