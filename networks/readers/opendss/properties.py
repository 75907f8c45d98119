"""Which OpenDSS properties count: each is used, or cannot matter, or is named in a notice when a file sets it.

The options of the Set command are under "set". A name that is in no list is named too.
"""

from collections.abc import Iterator

from cosim.notices import Notices
from networks.readers.opendss.commands import NETWORK_OPTIONS
from networks.readers.opendss.script import Element, Script
from networks.readers.opendss.syntax import as_numbers
from networks.readers.unused import report_unused, words

_IMPEDANCES = "r1 x1 r0 x0 c1 c0 b1 b0 rmatrix xmatrix cmatrix rg xg rho units normamps seasons ratings"
_WINDINGS = (
    "phases windings wdg conn kv kva tap %r rneut xneut conns kvs kvas taps xhl xht xlt x12 x13 x23 xscarray "
    "%loadloss %noloadloss %imag %rs normhkva maxtap mintap numtaps seasons ratings"
)
_WIRES = "rdc rac runits gmrac gmrunits radius radunits diam capradius normamps seasons ratings"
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
    "reactor": "bus1 bus2 phases kvar kv conn rmatrix xmatrix parallel r x rp z1 z2 z0 z lmh normamps",
    "capacitor": "bus1 bus2 phases kvar kv conn cmatrix cuf r xl harm numsteps states",
    "generator": "phases bus1 conn kw yearly daily",
    "pvsystem": "phases bus1 conn pmpp %pmpp kva yearly daily",
    "storage": "phases bus1 conn kwrated kwhrated kva",
    "loadshape": "npts interval minterval sinterval mult pmult csvfile useactual action",
    "set": " ".join(["datapath loadmult genmult", *NETWORK_OPTIONS]),
}
USED_BY_ALL = "basefreq enabled like"

CANNOT_MATTER = {
    "labels and reliability data": "linetype faultrate pctperm repair class sub subname bank relweight debugtrace",
    "emergency ratings, unless they are the only or the lower rating": "emergamps emerghkva",
    "harmonics, faults and dynamics": "spectrum scantype xrconst rdcohms core %seriesrl puxharm xrharm rcurve "
    "lcurve xd xdp xdpp xrdp h d kvdc kp pitol safevoltage safemode dynamiceq dynout",
    "OpenDSS's own thermal model and results": "thermal n m flrise hsrise wdgcurrents ppm_antifloat",
    "every customer draws its power at any voltage": "kv vminpu vmaxpu vlowpu",
    "statistics that follow from the data, or are for Monte Carlo modes": "mean stddev %mean %stddev memorymapping",
}
OPTIONS_THAT_CANNOT_MATTER = {
    "how and when OpenDSS solves": "type element hour sec stepsize mode random number time object circuit terminal "
    "bus tolerance maxiterations miniterations algorithm controlmode maxcontroliter voltagebases harmonics "
    "neglectloady loadshapeclass seasonrating seasonsignal allowduplicates numallociterations numcpus numcores "
    "numactors activeactor cpu actorprogress parallel numanodes processtime totaltime steptime",
    "OpenDSS's own studies": "ldcurve genkw genpf capkvar addtype zonelock ueweight lossweight ueregs lossregs "
    "trapezoidal autobuslist pricesignal pricecurve keeplist reduceoption keepload zmag linetypes",
    "reports and plots": "editor tracecontrol demandinterval diverbose casename log recorder overloadreport "
    "voltexceptionreport showexport showreports querylog registryupdate sampleenergymeters eventlogdefault "
    "concatenatereports dssvisualizationtool markercode nodewidth daisysize markswitches switchmarkercode "
    "marktransformers transmarkercode transmarkersize markcapacitors capmarkercode capmarkersize markregulators "
    "regmarkercode regmarkersize markpvsystems pvmarkercode pvmarkersize markstorage storemarkercode "
    "storemarkersize markfuses fusemarkercode fusemarkersize markreclosers reclosermarkercode reclosermarkersize "
    "markrelays relaymarkercode relaymarkersize",
}

_INVERTER = (
    "pf kvar %cutin %cutout effcurve %r %x model balanced limitcurrent duty usermodel userdata varfollowinverter "
    "wattpriority pfpriority %pminnovars %pminkvarmax kvarmax kvarmaxabs controlmode amplimit amplimitgain"
)
NAMED = {
    "vsource": "sequence z2 puz2 yearly daily duty model puzideal",
    "transformer": "normamps",
    "load": "model duty growth rneut xneut cvrwatts cvrvars cvrcurve zipv",
    "capacitor": "normamps",
    "generator": "pf kvar model duty dispmode dispvalue status vpu maxkvar minkvar pvfactor forceon kva mva "
    "usermodel userdata shaftmodel shaftdata dutystart balanced usefuel fuelkwh %fuel %reserve refuel",
    "pvsystem": f"{_INVERTER} irradiance temperature p-tcurve tyearly tdaily tduty dutystart",
    "storage": f"{_INVERTER} kw %kwrated kwhstored %stored %reserve state %discharge %charge %effcharge "
    "%effdischarge %idlingkw %idlingkvar yearly daily dispmode dischargetrigger chargetrigger timechargetrig "
    "dynadll dynadata",
    "loadshape": "hour sngfile dblfile qmult pmax qmax pbase qbase pqcsvfile interpolation",
    "set": "year %growth loadmodel defaultdaily defaultyearly allocationfactors cfactors cktmodel",
}
NAMED_LIMITS = words(
    "load.vminnorm load.vminemerg set.normvminpu set.normvmaxpu set.emergvminpu set.emergvmaxpu set.%normal"
)

_NORMAL_RATINGS = {"emergamps": ("normamps",), "emerghkva": ("normhkva", "kva", "kvas")}


def report_unused_properties(script: Script, notices: Notices) -> None:
    harmless = words(USED_BY_ALL, *CANNOT_MATTER.values())
    known = {kind: harmless | words(names) for kind, names in USED.items()}
    elements = [each for each in script.elements.values() if each.kind in known]
    unused = [
        f"{element.kind}.{name}"
        for element in elements
        for name in sorted(element.given.keys() - known[element.kind])
        if (element.kind, name, element.given[name].strip()) != ("load", "model", "1")
    ]
    options = script.options.keys() - known["set"] - words(*OPTIONS_THAT_CANNOT_MATTER.values())
    unused += [f"set.{name}" for name in sorted(options)]
    ratings = [name for element in elements for name in _low_emergency_ratings(script, element)]
    report_unused(unused + ratings, NAMED_LIMITS | set(ratings), notices)


def _low_emergency_ratings(script: Script, element: Element) -> Iterator[str]:
    for name, normal_names in _NORMAL_RATINGS.items():
        is_limit = element.kind != "capacitor" and (element.kind, name) != ("transformer", "emergamps")
        if is_limit and name in element.given:
            given = script.given(element)
            normal = [
                value for each in normal_names for value in as_numbers(given.get(each, "")) if value > 0
            ]
            if any(0 < value < min(normal, default=2 * value) for value in as_numbers(given[name])):
                yield f"{element.kind}.{name}"
