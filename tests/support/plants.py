"""Small plants in the formats of SAPHIRE and CAFTA, and the public ones."""

import atexit
import functools
import json
import shutil
import tarfile
import tempfile
from pathlib import Path

from support.corpus import CORPUS

PUBLIC = CORPUS / "plants"
SUCCESS, PHASE = 1 << 31, 1 << 18

# All three say: F = a or c, G = b or c, and an initiator of frequency 2 with four sequences.
FREQUENCIES = [2 * p for p in (0.504, 0.126, 0.056, 0.314)]
FTAP = """**CHAR32
F + a c
G + b
   c
S2 * -F G
V 2 a b c
X * IE a
ENDTREE
PROCESS F S2 V X
IMPORT
   1.0E-01 a
   2.0E-01 b
   3.0E-01 c
   -1 F
   2.0E+00 IE I
LIMIT 1.0E-05
*XEQ
"""


def jsinp(flag=" ", a=0.1, cut_off=1e-12):
    values = {"F": 0.5, "G": 0.25, "a": a, "b": 0.2, "c": 0.3, "IE": 2.0}
    events = [
        {"id": str(i), "name": name, "value": value, "calctype": "N" if name == "IE" else "1"}
        for i, (name, value) in enumerate(values.items(), 1)
    ]
    trees = [
        {
            "ftheader": {"ftid": i, "gtid": 7, "evid": i},
            "gatelist": [{"gateid": 7, "gatetype": "or", "eventinput": [i + 2, 5]}],
        }
        for i in (1, 2)
    ]
    ways = [(SUCCESS, SUCCESS), (SUCCESS, 0), (0, SUCCESS), (0, 0)]
    content = {
        "header": {
            "eventtree": {"name": "T", "initevent": 6},
            "truncparam": {"ettruncval": cut_off},
        },
        "sysgatelist": [
            {"id": i, "name": name, "eventid": i, "gatet": flag} for i, name in enumerate("FG", 1)
        ],
        "faulttreelist": trees,
        "sequencelist": [
            {"seqid": i, "logiclist": [f + PHASE + 1, g + PHASE + 2]}
            for i, (f, g) in enumerate(ways, 1)
        ],
        "eventlist": events,
    }
    return json.dumps({"version": "1.0", "saphiresolveinput": content}, indent=1)


def _row(name, value, kind="1"):
    return (
        f"{name} , {kind}, , , 0, 0, 0, 0, 0, {'I' * (kind == 'N')}, , 0, {value:.3E}, , RANDOM\n"
    )


MARD = {
    "BEI": "*Saphire\nP =\n* Name\n"
    + "".join(_row(*x) for x in [("a", 0.1), ("b", 0.2), ("c", 0.3), ("F", 1), ("IE", 2, "N")]),
    "FTL": "P, F =\nF OR a C1\nC1 TRAN\n^EOS\nP, G =\nG 1/2 b c\n^EOS\nP, C1 =\nC1 AND c\n",
    "SQL": "P, T, 1=\n/F /G .\n^EOS\nP, T, 2=\n/F G .\n^EOS\nP, T, 3=\nF /G .\n^EOS\n"
    "P, T, 4=\nF\nG .\n",
    "ETA": "P=\nT, IE, T, P\n",
    "SQA": "P, T,RANDOM/CD\n=\n1, OK, ------E----, 0, 1E-012\n2, OK, 1, 0, 1E-012\n"
    "4, MELT, 1, 0, ------E----\n",
    "FTY": "P, F=\n\n^EOS\n",
}


def write_mard(folder, **changed):
    (folder / "Subs").mkdir(exist_ok=True)
    for ending, text in (MARD | changed).items():
        data = text if isinstance(text, bytes) else text.replace("\n", "\r\n").encode("utf-8-sig")
        (folder / "Subs" / f"P.{ending}").write_bytes(data)
    index = folder / "P.MARD"
    index.write_text("".join(f"Subs\\P.{ending}\r\n" for ending in [*MARD, "ETY", "ETL"]))
    return index


def expected():
    return json.loads((PUBLIC / "expected.json").read_text()) if PUBLIC.is_dir() else {}


@functools.cache
def unpacked():
    folder = Path(tempfile.mkdtemp())
    atexit.register(shutil.rmtree, folder)
    for archive in PUBLIC.glob("*.tar.xz"):
        with tarfile.open(archive) as files:
            files.extractall(folder, filter="data")
    return folder
