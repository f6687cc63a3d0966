"""The words that exports use: in headers, for a missing value, and for yes and no."""

import re
import unicodedata


def _set(text: str) -> frozenset[str]:
    return frozenset(word.strip() for word in text.split(","))


MISSING = _set(
    """, na, n/a, n.a., #n/a, #na, <na>, nan, -nan, nat, null, (null), nil, none, missing, -, --, ---, –, —,
    ?, ., inf, -inf, +inf, infinity, -infinity, \\n, bad, bad input, bad value, bad data, bad quality, error,
    err, no data, nodata, no result, no sample, i/o timeout, comm fail, calc failed, shutdown, scan off,
    intf shut, pt created, configure, not connect, not connected, out of serv, over range, under range,
    offline, invalid, #div/0!, #value!, #ref!, #name?, #num!, #null!, #nv, #wert!, #n/d"""
)
YES = _set("1, 1.0, true, t, yes, y, on, ja, oui, si, sí, wahr, vrai")
NO = _set("0, 0.0, false, no, n, off, nein, non, falsch, faux")
SWITCHES = {word: word in YES for word in YES | NO if len(word) > 1}  # a sensor's; N may be north
FAILED = _set(
    """failed, failure, fail, fails, broken, broke, breakdown, dead, died, event, observed, exact, uncensored,
    left censored, left-censored, interval censored, interval-censored, interval, ausfall, ausgefallen"""
)
CENSORED = _set(
    """censored, right censored, right-censored, rightcensored, c, s, suspended, suspension, survived,
    running, working, alive, ok, unfailed, not failed, in service, in-service, in use, operating,
    operational, active, still running, survivor, healthy,
    no failure, susp, end, ended, end of observation, end of test"""
)

# For each role, the headers that fill it when no column has the plain name: the likeliest first.
ALIASES = {
    role: tuple(names.split())
    for role, names in {
        "asset": """asset assetid assetname assetno assetnum assetnumber assettag machineid machine
            machinename machineno equipmentid equipment equipmentno equipmentnumber equipmentname equnr
            unitid unitnumber unitno unitnr unit engineid engineno engine deviceid device vehicleid vehicle
            turbineid turbine serialnumber serialno""",
        "time": """time timestamp datetime timestring dateandtime timeutc timestamputc eventtime readingtime
            date eventdate failuredate faileddate malfunctionstart actualstart startdate bscstartdate ts
            zeitstempel datum fecha""",
        "usage": """usage cycle cycles timeincycles timecycles operatinghours runninghours runhours
            enginehours hourmeter meterhours meterreading hours smu odometer mileage""",
        "tag": """tag tagname tagid varname sensor sensorname sensorid variable signal parameter point metric
            field channel""",
        "value": "value varvalue tagvalue val reading measurement wert valor",
        "quality": "quality validity valid qualitycode qualityflag dataquality opcquality",
        "component": """component componentname componentid comp failedcomponent maintainableitem part
            partname subsystem majorsystem assembly""",
        "type": """type eventtype event ordertype workordertype wotype worktype pmtype maintenancetype
            jobtype action activity""",
        "note": "note notes description shorttext originalshorttext summary problem remarks comment comments",
        "status": "status wostatus orderstatus workorderstatus",
        "order": "workorder workorderid workorderno workordernumber wo wono wonum woid order orderno orderid",
    }.items()
}
USAGE_HEADERS = frozenset(ALIASES["usage"]) | _set(
    """time, times, age, life, lifetime, duration, days, months, years, km, miles, ttf, timetofailure,
    failuretime, hourstofailure, cyclestofailure, stateendtime, timetoevent, timefailed, timetofors"""
)
"""What a table of lives, which has no readings to date, calls its ages."""
_TABLE_HEADERS = "failed failures successes exposure expertrate source kind state count entry rul trials"
KNOWN_HEADERS = frozenset(_TABLE_HEADERS.split()).union(*ALIASES.values())

_UNIT = re.compile(r"\s*[(\[][^()\[\]]*[)\]]$")
_INVISIBLE = re.compile(r"\x1b\[[0-9;]*m|[\x00\ufeff\u200b]")
_METER_TAGS = {"usage", "odometer", "hourmeter"} | {
    f"{kind}hours" for kind in ("operating", "running", "run", "runtime", "engine", "meter")
}


def clean(cell: str) -> str:
    """A name as it is kept: one spelling of its accents, and no padding or control characters."""
    if not (cell.isascii() and cell.isprintable()):
        cell = unicodedata.normalize("NFC", _INVISIBLE.sub("", cell))
        cell = re.sub(r"[\x00-\x1f\x7f\xa0]+", " ", cell)
    return cell.strip()


def key(name: str) -> str:
    """Headers with the same key are the same: letter case, spaces and underscores don't count."""
    return re.sub(r"[\s_]+", "_", unicodedata.normalize("NFKC", clean(name)).casefold())


def bare(name: str) -> str:
    """Only a header's letters and digits, without a unit in brackets."""
    return re.sub(r"[\W_]+", "", _UNIT.sub("", clean(name[:200])).casefold())


def spaced(name: str) -> str:
    """A name as lower-case words, however they were joined: MachineID and machine_id are "machine id"."""
    parted = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", _UNIT.sub("", clean(name[:200])))
    return re.sub(r"[\W_]+", " ", parted.casefold()).strip()


def is_meter_tag(name: str) -> bool:
    """Whether a tag of this name can only be a running meter. Plain hours or cycles may be anything."""
    return bare(name) in _METER_TAGS


def is_missing(cell: str) -> bool:
    return cell.strip().casefold() in MISSING
