"""The FHIR exports of a simulated fortnight before HAPI's validator: `python -m support.fhir.hapi`."""

import json
import subprocess
import sys
import tempfile
from collections import Counter
from datetime import UTC, datetime, timedelta
from pathlib import Path

from actistream.simulation.life import simulated_life
from support.fhir import HERE
from support.service import eventually, running_service

FORMATS = ("fhir", "fhir-batch", "fhir-transaction")
PROFILES = {
    "by_id": {"health_record": {"patient_id": "4711"}},
    "by number": {"health_record": {"number": "12|34 5", "system": "urn:oid:2.999.1"}},
    "no_record": {},
}


def write_exports(folder):
    first = datetime.now(UTC).date() - timedelta(days=16)
    with running_service(folder / "store") as api:
        for subject, profile in PROFILES.items():
            api.admin.put(f"/v1/subjects/{subject}", json={"age": 58, **profile}).raise_for_status()
            assert api.service.take(list(simulated_life(subject, first, 14))) == {}
            eventually(lambda subject=subject: api.items(f"/v1/subjects/{subject}/weeks"), 120)
        for form in FORMATS:
            bundle = api.admin.get("/v1/export", params={"format": form}).raise_for_status().json()
            (folder / form).write_text(json.dumps(bundle))
            print(f"{form}: {len(bundle['entry'])} Observations of simulated patients")
    # The validator must be seen to object to something.
    bundle["entry"] = bundle["entry"][:1]
    bundle["entry"][0]["resource"]["valueQuantity"]["code"] = "steps a day"
    (folder / "spoilt").write_text(json.dumps(bundle))


def validate(folder, *names):
    """Counts of the messages, by file, severity and text."""
    fetch = ["dependency:copy-dependencies", f"-DoutputDirectory={folder / 'jars'}"]
    subprocess.run(["mvn", "-B", "-q", "-f", str(HERE / "pom.xml"), *fetch], check=True, capture_output=True)
    command = ["java", "-cp", "jars/*", str(HERE / "Validate.java"), *names]
    result = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    assert result.returncode == 0, result.stderr
    return Counter(tuple(line.split("\t", 2)) for line in result.stdout.splitlines())


def main():
    with tempfile.TemporaryDirectory() as scratch:
        write_exports(Path(scratch))
        messages = validate(Path(scratch), *FORMATS, "spoilt")
    for (name, severity, text), count in sorted(messages.items()):
        print(f"{name:<18}{severity:<12}{count:>5}  {text}")
    faulted = {name for name, severity, _ in messages if severity in ("ERROR", "FATAL")}
    if faulted != {"spoilt"}:
        sys.exit(f"Only the spoilt file should have errors, but these have: {sorted(faulted)}")
    print("No export has an error.")


if __name__ == "__main__":
    main()
