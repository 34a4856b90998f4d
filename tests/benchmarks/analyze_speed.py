"""Whole-process time of `pwvtui analyze` on one capture, beside the equivalent NeuroKit2 script.

Needs the `peers` extra: python -m tests.benchmarks.analyze_speed
"""

import json
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from tests.formats.samples import PWV_M_S, virtual_recording, write_csv

RUNS = 7
TARGET_RATIO = 0.6

# The least that gives a velocity: R peaks, pulse peaks, and the trough before each as its foot.
NEUROKIT_SCRIPT = """
import sys
import neurokit2 as nk
import numpy as np
import pandas as pd

table = pd.read_csv(sys.argv[1])
r_peaks = nk.ecg_peaks(nk.ecg_clean(table["ecg"], 1000), 1000)[1]["ECG_R_Peaks"]
arrivals = {}
for site in ("carotid", "femoral"):
    wave = nk.ppg_clean(table[site], 1000)
    peaks = nk.ppg_findpeaks(wave, 1000)["PPG_Peaks"]
    ends = [(r, peaks[peaks > r][0]) for r in r_peaks if peaks[-1] > r]
    arrivals[site] = np.median([np.argmin(wave[r:peak]) for r, peak in ends])
print(0.5 / ((arrivals["femoral"] - arrivals["carotid"]) / 1000))
"""


def timed(command):
    began = time.perf_counter()
    printed = subprocess.run([sys.executable, *map(str, command)], capture_output=True, check=True).stdout
    return time.perf_counter() - began, json.loads(printed)


def main():
    with tempfile.TemporaryDirectory() as folder:
        path = write_csv(Path(folder) / "capture.csv", virtual_recording(rate_hz=1000.0))
        ours = ["-m", "pwvtui", "analyze", path, "--path", "carotid-femoral=50cm", "--json"]
        # In turns, so that both meet the same load. The first turn only warms the caches.
        turns = [(timed(ours), timed(["-c", NEUROKIT_SCRIPT, path])) for _ in range(RUNS + 1)][1:]
    ours_s, theirs_s = (
        statistics.median(seconds for seconds, _ in side) for side in zip(*turns, strict=True)
    )
    (_, analysis), (_, their_pwv_m_s) = turns[0]
    print(f"pwvtui     {ours_s:.2f} s   {analysis['segments']['carotid-femoral']['pwv_m_s']:.2f} m/s")
    print(f"NeuroKit2  {theirs_s:.2f} s   {their_pwv_m_s:.2f} m/s   (true {PWV_M_S} m/s)")
    print(f"ratio      {ours_s / theirs_s:.2f}     (target: at most {TARGET_RATIO})")


if __name__ == "__main__":
    main()
