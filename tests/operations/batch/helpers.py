"""A made-up study with regions, and processes for the tests to stop."""

import csv
import subprocess
import sys
import time

import psutil

STUDY = """
analysis = "detection"
title = "Made-up regions"
reference = "Hub"
[tables.locations]
file = "locations.csv"
made_up = true
"""


def write_study(folder, cases):
    """`cases` gives each region's cases outside the reference; "" leaves it without data."""
    folder.mkdir(exist_ok=True)
    (folder / "study.toml").write_text(STUDY)
    with open(folder / "locations.csv", "w", newline="", encoding="utf-8") as file:
        rows = csv.writer(file)
        rows.writerow(["Region", "location", "tier", "imported_cases", "daily_passengers"])
        for region, count in cases.items():
            rows.writerow([region, "Hub", "reference", *([200, 100] if count != "" else ["", ""])])
            rows.writerow([region, "Elsewhere", "high", count, 400 if count != "" else ""])
    return folder


def start(*words, **options):
    command = [sys.executable, "-m", *map(str, words)]
    return subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True, **options
    )


def wait_for(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.02)
    return found


def running(processes):
    def alive(process):
        try:
            return process.status() != psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return False

    return list(filter(alive, processes))
