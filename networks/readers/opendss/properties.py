"""Which OpenDSS properties count. Any that is in neither list is named in a notice when a file sets it."""

from collections import defaultdict

from cosim.notices import Notice, Notices
from networks.readers.opendss.script import Script

_IMPEDANCES = "r1 x1 r0 x0 c1 c0 b1 b0 rmatrix xmatrix cmatrix rg xg rho units normamps seasons ratings"
_WINDINGS = (
    "phases windings wdg conn kv kva tap %r rneut xneut conns kvs kvas taps xhl xht xlt x12 x13 x23 xscarray "
    "%loadloss %noloadloss %imag %rs normhkva maxtap mintap numtaps seasons ratings"
)
_WIRES = "rdc rac runits gmrac gmrunits radius radunits diam capradius normamps"
_CABLES = f"{_WIRES} epsr inslayer diains diacable"

USED = {
    "vsource": "bus1 bus2 basekv pu angle frequency phases mvasc3 mvasc1 x1r1 x0r0 isc3 isc1 r1 x1 r0 x0 z1 z0 "
    "puz1 puz0 basemva",
    "line": "bus1 bus2 linecode length phases switch geometry spacing wires cncables tscables earthmodel "
    f"{_IMPEDANCES}",
    "linecode": f"nphases kron neutral {_IMPEDANCES}",
    "linegeometry": "nconds nphases cond wire x h units normamps reduce spacing wires cncable tscable cncables "
    "tscables seasons ratings",
    "linespacing": "nconds nphases x h units",
    "wiredata": _WIRES,
    "cndata": f"{_CABLES} k diastrand gmrstrand rstrand",
    "tsdata": f"{_CABLES} diashield tapelayer tapelap",
    "transformer": f"bus buses xfmrcode leadlag {_WINDINGS}",
    "xfmrcode": _WINDINGS,
    "load": "phases bus1 conn kw kvar kva pf yearly daily status numcust xfkva allocationfactor kwh kwhdays cfactor",
    "reactor": "bus1 bus2 phases kvar kv conn rmatrix xmatrix parallel r x rp z1 z2 z0 z lmh",
    "capacitor": "bus1 bus2 phases kvar kv conn cmatrix cuf r xl harm numsteps states",
    "generator": "phases bus1 conn kw",
    "pvsystem": "phases bus1 conn pmpp %pmpp kva",
    "storage": "phases bus1 conn kwrated kwhrated kva",
    "loadshape": "npts interval minterval sinterval mult pmult csvfile useactual action",
}
USED_BY_ALL = "basefreq enabled like"

CANNOT_MATTER = {
    "labels and reliability data": "linetype faultrate pctperm repair class sub subname bank relweight debugtrace",
    "above the normal rating, which is the limit": "emergamps emerghkva",
    "harmonics, faults and dynamics": "spectrum scantype xrconst rdcohms core %seriesrl puxharm xrharm rcurve "
    "lcurve xd xdp xdpp xrdp h d kvdc kp pitol safevoltage safemode dynamiceq dynout",
    "OpenDSS's own thermal model and results": "thermal n m flrise hsrise wdgcurrents ppm_antifloat",
    "every customer draws its power at any voltage": "kv vminpu vmaxpu vlowpu",
    "statistics that follow from the data, or are for Monte Carlo modes": "mean stddev %mean %stddev memorymapping",
}


def report_unused_properties(script: Script, notices: Notices) -> None:
    harmless = set(" ".join([USED_BY_ALL, *CANNOT_MATTER.values()]).split())
    known = {kind: harmless | set(names.split()) for kind, names in USED.items()}
    unused = defaultdict(list)
    for element in script.elements.values():
        for name in sorted(element.given.keys() - known.get(element.kind, element.given.keys())):
            if (element.kind, name, element.given[name].strip()) != ("load", "model", "1"):
                unused[f"{element.kind}.{name}"].append(element.name)
    if unused:
        text = "The file sets these properties, which are not used: {listed}."
        notices.add(
            Notice("unused-properties", "assumption", text, listed=", ".join(unused), names=list(unused))
        )
