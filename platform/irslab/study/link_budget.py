"""Will this site work? Its link budget, found without running any method."""

import math
from dataclasses import asdict, dataclass

import pandas as pd

from irslab.arguments import checked
from irslab.network.calibration.validation import Z90
from irslab.radio.channel.layout import far_field_m
from irslab.results import Exhibit, Outcome, Result
from irslab.runner import Runner
from irslab.study.deployment import Deployment
from irslab.study.link_levels import HELPS_DB, USABLE_SNR_DB, added_db, level_db
from irslab.study.receivers import SAMPLE_SIDE
from irslab.tracing.paths import Interaction
from irslab.tracing.site_tracer import SiteTracer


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
        direct_gain_db: The direct link's gain; −inf if it has no path, NaN if it is not known.
            Paths that bend at an edge are in it only if the deployment's model counts the link.
        far_field_m: The surface's Fraunhofer distance.
        direct_diffracted_db: The direct link's gain with diffraction; −inf and NaN likewise.
        added_db: What the steered surface adds to the whole direct link.
        direct_sd_db: The standard deviation of a reading about the direct link's level; NaN unless
            the levels are those of the street.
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
    direct_sd_db: float = math.nan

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
    def outcome(self) -> Outcome:
        """The verdict, the figures and link_budget.csv."""
        answer = f"{self.verdict} The steered surface gives {self.steered_gain_db:.1f} dB"
        if math.isfinite(self.added_db):
            answer += f", and raises the received power by {self.added_db:.1f} dB"
        figures = pd.DataFrame(self._figures.items(), columns=["Quantity", "Value"])
        note = "Gains are mean power gains from the BS to the receivers."
        if math.isfinite(self.direct_sd_db):
            note += (
                f" They are street levels: a reading of the direct link can be "
                f"{Z90 * self.direct_sd_db:.0f} dB off either way (90%)."
            )
        return Outcome(
            f"{answer}.",
            self._doubts,
            exhibits=[Exhibit.of("Link budget", figures, "link_budget.csv", note=note)],
            tables={"link_budget.csv": self.table},
        )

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
                "The diffracted link would dominate the readings. To simulate that, set "
                "channel.direct_path=true."
            ]
        return []


def _level(gain_db: float) -> str:
    if math.isfinite(gain_db):
        return f"{gain_db:.1f} dB"
    return "not known" if math.isnan(gain_db) else "no path"


@checked
def link_budget(deployment: Deployment, runner: Runner | None = None) -> LinkBudget:
    """Return the link budget over a deployment's largest set of receivers.

    The levels are those of the street, unless the model asks for rays. With `tracer.scattering`, a
    direct link that the channels leave out is traced now, to a 3×3 grid over the region. `runner`
    limits the cores for that.
    """
    site, paths, radio = deployment.site, deployment.paths.largest, deployment.radio
    street, sample = deployment.street, paths
    levels = direct = deployment.levels(street.corrected(paths))
    if site and paths.direct is None:
        cores = (runner or Runner()).cores
        with SiteTracer(site, paths.carrier_hz, deployment.tracer, cores) as tracing:
            sample = tracing.on(site).paths(site.grid(SAMPLE_SIDE))
        direct = deployment.levels(street.corrected(sample)) if len(sample.receivers_m) else levels
    steered_db, whole_db = level_db(levels.steered_gain), level_db(direct.direct_gain)
    # Another tracer may have left diffraction out.
    bends = site or (paths.direct and paths.direct.has(Interaction.DIFFRACTION).any())
    counted = direct.direct_gain if deployment.model.direct_path else direct.unbent_direct_gain
    return LinkBudget(
        receivers=len(paths.receivers_m),
        incident_paths=levels.incident_paths,
        fewest_reflected_paths=int(levels.reflected_paths.min()),
        most_reflected_paths=int(levels.reflected_paths.max()),
        delay_spread_us=float(1e6 * levels.delay_spread_s.max()),
        taps=int(levels.taps.max()),
        snr_db=level_db(levels.snr(radio)),
        reading_snr_db=level_db(levels.reading_snr(radio)),
        random_gain_db=level_db(levels.random_gain),
        steered_gain_db=steered_db,
        direct_gain_db=level_db(counted),
        far_field_m=far_field_m(
            deployment.surface.of_one_mount(len(paths.by_surface)), paths.carrier_hz
        ),
        direct_diffracted_db=whole_db if bends else math.nan,
        added_db=added_db(steered_db, whole_db),
        direct_sd_db=street.direct_sd_db(sample),
    )
