"""Will this site work? Its link budget, found without running any method."""

import math
from dataclasses import asdict, dataclass

import numpy as np
import pandas as pd

from irslab.radio.channel.layout import far_field_m
from irslab.radio.channel.link_levels import USABLE_SNR_DB
from irslab.results import Result
from irslab.runner import Runner, as_runner
from irslab.study.deployment import Deployment, as_deployment
from irslab.study.direct_link import HELPS_DB, added_db, diffracted_sample
from irslab.tracing.paths import PathSet
from irslab.units import to_db


@dataclass(frozen=True, repr=False)
class LinkBudget(Result):
    """The paths and the levels of a site. Gains are mean power gains over the receivers.

    Attributes:
        receivers: Those that are kept: at a site outdoors, the ones that no building shuts in.
        incident_paths: The paths from the BS to the front of the surface.
        fewest_reflected_paths: The fewest paths from the surface to any one receiver.
        most_reflected_paths: The most such paths.
        delay_spread_us: The longest time from the first to the last cascaded path.
        taps: The longest cascaded impulse response, L.
        snr_db: The signal over the noise floor under random patterns.
        reading_snr_db: That signal over the standard deviation of an averaged reading.
        random_gain_db: The gain of the link by way of the IRS, under random patterns.
        steered_gain_db: Its gain with continuous phases that are steered at the region, or with
            the nearest states if those are measured ones.
        direct_gain_db: The direct link's gain; −inf if it has no path, NaN if it is not known. It
            has diffraction only if the deployment's direct link has.
        far_field_m: The surface's Fraunhofer distance.
        direct_diffracted_db: The direct link's gain with diffraction; −inf and NaN likewise.
        added_db: What the steered surface adds to the stronger of the two direct gains.
    """

    receivers: int
    incident_paths: int
    fewest_reflected_paths: int
    most_reflected_paths: int
    delay_spread_us: float
    taps: int
    snr_db: float
    reading_snr_db: float
    random_gain_db: float
    steered_gain_db: float
    direct_gain_db: float
    far_field_m: float
    direct_diffracted_db: float = math.nan
    added_db: float = math.nan

    @property
    def table(self) -> pd.DataFrame:
        """link_budget.csv: the attributes above, as one row."""
        return pd.DataFrame([asdict(self)])

    @property
    def verdict(self) -> str:
        """A sentence on whether the site works."""
        if self.reading_snr_db < USABLE_SNR_DB:
            return (
                "Paths exist, but the readings are lost in noise. Raise radio.symbols or the power."
            )
        if self.added_db < HELPS_DB:
            return "Paths exist, but the direct link is stronger than the IRS's, which adds little."
        return "This site works."

    @property
    def report(self) -> str:
        """The verdict, followed by the figures."""
        figures = (f"{name:<21}{text}" for name, text in self._figures.items())
        return "\n".join([self.verdict, *figures, *self._doubts])

    @property
    def _figures(self) -> dict[str, object]:
        direct = _level(self.direct_gain_db)
        if self.direct_gain_db == self.direct_diffracted_db > -math.inf:
            direct += ", with diffraction"
        elif not math.isnan(self.direct_diffracted_db):
            direct += f"; with diffraction, {_level(self.direct_diffracted_db)}"
        adds = f"{self.added_db:.1f} dB, when steered"
        if not math.isfinite(self.added_db):
            adds = "not known" if math.isnan(self.added_db) else "all the signal that was traced"
        return {
            "Receivers": self.receivers,
            "Paths, BS to IRS": self.incident_paths,
            "Paths, IRS to each": f"{self.fewest_reflected_paths} to {self.most_reflected_paths}",
            "Delay spread": f"up to {self.delay_spread_us:.2f} µs, {self.taps} taps",
            "SNR, random pattern": (
                f"{self.snr_db:.1f} dB; {self.reading_snr_db:.1f} dB in an averaged reading"
            ),
            "IRS link": (
                f"{self.random_gain_db:.1f} dB random, about {self.steered_gain_db:.1f} dB steered"
            ),
            "Direct link": direct,
            "The surface adds": adds,
            "Far field": f"beyond {self.far_field_m:.1f} m",
        }

    @property
    def _doubts(self) -> list[str]:
        if self.direct_diffracted_db == -math.inf:
            return [
                "Paths bend at one edge at most. Over several roofs or a round hill, there may be "
                "a direct link."
            ]
        if self.direct_diffracted_db > max(self.random_gain_db, self.direct_gain_db + HELPS_DB):
            return [
                "The diffracted link would dominate the readings. To simulate that, set\n"
                "channel.direct_path=true."
            ]
        return []


def _level(gain_db: float) -> str:
    if math.isfinite(gain_db):
        return f"{gain_db:.1f} dB"
    return "not known" if math.isnan(gain_db) else "no path"


def link_budget(deployment: Deployment, runner: Runner | None = None) -> LinkBudget:
    """Return the link budget over a deployment's largest set of receivers.

    At a traced site, the direct link is that of a 3×3 grid over the region, and it is traced once
    more with diffraction. `runner` limits the cores for that.
    """
    paths, radio = as_deployment(deployment).paths, deployment.radio

    def direct_db(sample: PathSet | None) -> float:
        gain = deployment.levels(sample).direct_gain if sample and len(sample.receivers_m) else None
        return math.nan if gain is None else float(to_db(gain))

    levels = deployment.levels(paths.largest)
    steered_db, specular_db = float(to_db(levels.steered_gain)), direct_db(paths.direct_sample)
    diffracted_db = direct_db(diffracted_sample(deployment, as_runner(runner).cores))
    return LinkBudget(
        receivers=len(paths.largest.receivers_m),
        incident_paths=levels.incident_paths,
        fewest_reflected_paths=int(levels.reflected_paths.min()),
        most_reflected_paths=int(levels.reflected_paths.max()),
        delay_spread_us=float(1e6 * levels.delay_spread_s.max()),
        taps=int(levels.taps.max()),
        snr_db=float(to_db(levels.snr(radio))),
        reading_snr_db=float(to_db(levels.reading_snr(radio))),
        random_gain_db=float(to_db(levels.random_gain)),
        steered_gain_db=steered_db,
        direct_gain_db=specular_db,
        far_field_m=far_field_m(deployment.surface, paths.largest.carrier_hz),
        direct_diffracted_db=diffracted_db,
        added_db=added_db(steered_db, float(np.fmax(specular_db, diffracted_db))),
    )
