"""Writing feeder files: a pandapower net, or a made-up feeder as plain tables to be overwritten."""

import copy
import json
from os import PathLike
from pathlib import Path

from cosim.errors import InputError
from cosim.notices import notices_as_json
from networks.loading import SAVED_NOTICES, FeederSource, load_feeder

_TEMPLATE = {
    "transformer.csv": """\
transformer,bus,rating_kva,primary_kv,secondary_v,impedance_percent,resistance_percent,fault_level_mva
TX1,busbar,315,11,424,4.75,1.1,100
""",
    "cable_types.csv": """\
cable_type,r_ohm_per_km,x_ohm_per_km,r0_ohm_per_km,x0_ohm_per_km,rating_a
main 185,0.164,0.074,0.656,0.296,320
main 95,0.32,0.075,1.28,0.3,220
service 35,0.868,0.08,3.472,0.32,120
""",
    "cables.csv": """\
cable,from_bus,to_bus,length_m,cable_type,status
M1,busbar,J1,120,main 185,closed
M2,J1,J2,85,main 95,closed
S1,J1,H1,14,service 35,closed
S2,J1,H2,18,service 35,closed
S3,J2,H3,11,service 35,closed
S4,J2,H4,22,service 35,closed
""",
    "homes.csv": """\
household,bus,phase
1 Mill Lane,H1,a
2 Mill Lane,H2,b
3 Mill Lane,H3,c
Village hall,H4,abc
""",
    "buses.csv": """\
bus,x,y
busbar,0,0
J1,120,0
J2,205,0
H1,120,14
H2,120,-18
H3,205,11
H4,205,-22
""",
}


def write_feeder_template(folder: str | PathLike[str]) -> list[Path]:
    """Write the tables of a four-home feeder, to fill in with your own. Nothing is overwritten.

    Parameters
    ----------
    folder : str or path
        It is made if it does not exist.

    Returns
    -------
    list of Path
        The files written.

    Raises
    ------
    InputError
        If one of the files exists, or cannot be written.

    Examples
    --------
    >>> [path.name for path in write_feeder_template("street")]
    ['transformer.csv', 'cable_types.csv', 'cables.csv', 'homes.csv', 'buses.csv']
    """
    paths = [Path(folder) / name for name in _TEMPLATE]
    if existing := next(filter(Path.exists, paths), None):
        raise InputError("this file already exists.", file=existing, fix="choose a new or empty folder")
    try:
        Path(folder).mkdir(parents=True, exist_ok=True)
        for path in paths:
            path.write_text(_TEMPLATE[path.name], encoding="utf-8")
    except OSError as error:
        raise InputError(f"this cannot be written ({error.strerror}).", file=folder) from error
    return paths


def write_pandapower_json(feeder: FeederSource, path: str | PathLike[str]) -> None:
    """Save the feeder's net, which `load_feeder` reads back to the same voltages, customers and notices.

    Its loads draw nothing, and their `phase` column says where each home is. Estimated ratings are
    written as ratings, marked in the column `is_rating_estimated`.

    Parameters
    ----------
    feeder : str, path, pandapowerNet or Feeder
        As for `load_feeder`.
    path : str or path
        A name that ends in ``.json``.

    Raises
    ------
    InputError
        If the feeder cannot be read, or the file has another suffix or cannot be written.

    Examples
    --------
    >>> write_pandapower_json("street-6", "street.json")
    >>> len(load_feeder("street.json").customers)
    6
    """
    from pandapower import to_json

    if Path(path).suffix.lower() not in (".json", ""):
        fix = f"name it {Path(path).stem}.json"
        raise InputError(
            "a feeder is saved as pandapower JSON, which this name would hide.", file=path, fix=fix
        )
    loaded = load_feeder(feeder)
    net = copy.copy(loaded.net)
    net[SAVED_NOTICES] = json.dumps(notices_as_json(loaded.notices))
    text = to_json(net)
    try:
        Path(path).write_text(text, encoding="utf-8")
    except OSError as error:
        raise InputError(
            f"the file cannot be written ({error.strerror}).", file=path, fix="choose a folder that exists"
        ) from error
