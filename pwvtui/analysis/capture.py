"""Reads every channel of one recording, and checks the channels against each other."""

import numpy as np

from pwvtui.analysis import rhythm, statistics
from pwvtui.analysis.advice import Fault, quality_of
from pwvtui.analysis.arrays import Indices, nearest
from pwvtui.analysis.delays import BY_OPERATOR, Delays, Marks, measure_delays
from pwvtui.analysis.ecg import Ecg, read_ecg
from pwvtui.analysis.names import channel_label
from pwvtui.analysis.pairing import UNPAIRED, pair_beats
from pwvtui.analysis.pulse import Pulse, read_pulse
from pwvtui.analysis.recording import Recording, Samples
from pwvtui.analysis.results import Analysis, Segment, Site
from pwvtui.analysis.trace import Trace


class Capture:
    def __init__(
        self, recording: Recording, method: str, mains_hz: float | None, excluded_s: tuple[float, ...] = ()
    ) -> None:
        self.method = method
        self.duration_s = recording.duration_s
        self._excluded_s = np.array(excluded_s)
        usable = recording.duration_s > 0.5 and recording.rate_hz >= 25
        self.traces = {
            name: Trace(samples, recording.rate_hz, mains_hz)
            for name, samples in recording.channels.items()
            if usable and name != "cuff"
        }
        self.ecg = (
            read_ecg(self.traces["ecg"])
            if "ecg" in self.traces and not self.traces["ecg"].is_flat
            else Ecg(Fault.TOO_SHORT)
        )
        self.pulses = {
            site: read_pulse(self.traces[site], method, self.ecg.r_peaks_s)
            if usable
            else Pulse(Fault.TOO_SHORT)
            for site in recording.sites
        }
        faults = {"ecg": self.ecg.fault, "pcg": None} | {s: p.fault for s, p in self.pulses.items()}
        self.channels = {
            name: quality_of(name, faults[name]) for name in recording.channels if name in faults
        }

    def feet(self, site: str) -> Marks:
        pulse = self.pulses[site]
        flaws = list(pulse.flaws)
        if flaws:
            for index in nearest(pulse.feet_s, self._excluded_s):
                flaws[index] = BY_OPERATOR
        return Marks(channel_label(site), pulse.feet_s, tuple(flaws))

    def _r_partners(self, site: str) -> Indices:
        return pair_beats(-self.pulses[site].upstrokes_s, -self.ecg.r_peaks_s[::-1], 0.25, 0.0)

    def arrivals(self, site: str) -> Delays:
        partners = self._r_partners(site)
        r_s = self.ecg.r_peaks_s
        partners = np.where(partners == UNPAIRED, UNPAIRED, len(r_s) - 1 - partners)
        return measure_delays(
            self.feet(site), Marks("ECG", r_s, (None,) * len(r_s)), partners, own_leads=False
        )

    @property
    def beats_s(self) -> Samples:
        return max([self.ecg.r_peaks_s, *(p.upstrokes_s for p in self.pulses.values())], key=len)

    def result(self, segments: dict[str, Segment]) -> Analysis:
        sites = {}
        for name, pulse in self.pulses.items():
            arrivals = self.arrivals(name)
            sites[name] = Site(
                feet_s=tuple(pulse.feet_s.tolist()),
                peaks_s=tuple(pulse.peaks_s.tolist()),
                a_waves_s=tuple(pulse.a_waves_s.tolist()),
                r_to_foot=statistics.timing(arrivals.delays_s[arrivals.used]),
                arrivals=arrivals.table() if len(self.ecg.r_peaks_s) else (),
            )
        return Analysis(
            method=self.method,
            heart_rate_bpm=rhythm.heart_rate_bpm(self.beats_s),
            r_peaks_s=tuple(self.ecg.r_peaks_s.tolist()),
            sites=sites,
            segments=segments,
            channels=self.channels,
        )
