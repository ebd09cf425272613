"""Records what a released Treefall gives for `commands.txt`. Run it once for each release.

Usage: record.py /path/to/released/treefall NAME
"""

import json
import shlex
import subprocess
import sys
from pathlib import Path

HERE = Path(__file__).parent


def run(program, command, model=None):
    result = subprocess.run(
        [program, *shlex.split(command)],
        cwd=HERE / "models",
        input=model,
        capture_output=True,
        encoding="utf-8",
    )
    has_data = command.startswith(("analyze", "study", "convert"))
    return {"command": command, "status": result.returncode, "output": result.stdout * has_data}


def main(program, name):
    records = []
    for line in (HERE / "commands.txt").read_text().splitlines():
        forms = (
            [" --format json", " --format csv"] if line.startswith(("analyze", "study")) else [""]
        )
        for form in forms:
            records.append(record := run(program, line + form))
            if line.startswith("convert") and record["output"]:
                again = "analyze - --time 1 --time 5000 --all-gates --format json"
                record["analysed"] = run(program, again, record["output"])
    lines = ",\n".join(json.dumps(record) for record in records)
    (HERE / f"{name}.json").write_text(f"[\n{lines}\n]\n")


if __name__ == "__main__":
    main(*sys.argv[1:])
