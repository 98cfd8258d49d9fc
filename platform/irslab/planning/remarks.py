"""What a search looked at, what it assumed, and what it left out."""

from collections.abc import Iterator

from irslab.network.findings import flags
from irslab.network.prediction import sector_table
from irslab.planning.draws import ERROR_DEG, ERROR_M
from irslab.planning.planner import Planner
from irslab.radio.hardware.surface import describe_size
from irslab.results import Outcome

_MOST_NAMED = 5


def remarks(planner: Planner, surfaces: int) -> Outcome:
    """Return the warnings and notes that do not depend on what was found."""
    left_out, calibration = planner.candidates.left_out, planner.calibration
    warnings = [
        f"The mount '{row.mount[:60]}' was left out. It {row.cause}"
        for row in left_out[:_MOST_NAMED].itertuples()
    ]
    if len(left_out) > _MOST_NAMED:
        warnings.append(f"In all, {len(left_out):,} mounts were left out; see left_out.csv.")
    tables = {"sectors.csv": sector_table(planner.network, calibration)}
    if calibration:
        warnings += flags(tables["sectors.csv"])
    if not planner.candidates.walls:
        tables["left_out.csv"] = left_out
    notes = [*_assumptions(planner), planner.town.site.terrain_note()]
    if surfaces > 1:
        notes.append("The powers of the surfaces and of the direct link are added.")
    own = Outcome(warnings=warnings, notes=list(filter(None, notes)), tables=tables)
    return planner.scope.remarks + own


def _assumptions(planner: Planner) -> Iterator[str]:
    equipment, repeater, site = planner.equipment, planner.search.repeater, planner.town.site
    surface, (width_m, height_m) = equipment.surface, equipment.size_m
    loss = "what its states do" if surface.states_db else f"{surface.loss_db:g} dB"
    yield (
        f"Each device was tried on {len(planner.candidates.mounts):,} candidate mounts, at "
        f"{equipment.carrier_hz / 1e6:g} MHz. The surface has {describe_size(surface)} elements "
        f"and loses {loss}; it and the plate are {width_m:.2f} m wide and {height_m:.2f} m high. "
        f"The repeater has {repeater.gain_db:g} dB of gain, up to {repeater.max_dbm:g} dBm."
    )
    guesses = ", the guessed heights" * (len(planner.by_heights) > 1)
    yield (
        f"The intervals allow for the levels' doubt{guesses} and an installer's error of "
        f"{ERROR_M:g} m and {ERROR_DEG:g}°."
        + " With no drive test, they trust the sectors' powers and antennas."
        * (not planner.calibration)
    )
    if planner.calibration:
        yield " ".join(planner.calibration.spots.notes)
    if len(planner.donors) < len(planner.network.masts):
        yield (
            "The sectors of other bands serve, but no device passes them on. radio.carrier_hz "
            "chooses the devices' band."
        )
    if planner.search.least_sinr_db is not None:
        load = planner.service.load
        yield f"The SINR counts every other sector on the carrier at a load of {load:.0%}."
    if planner.network.tracing.tracer.scattering:
        yield "Diffuse paths are not traced here, so tracer.scattering only weakens echoes."
    (bs, *_) = planner.network.sectors
    if site.bs_aims_itself and bs.is_aimed and bs.name == "BS":
        yield (
            f"The BS has no bearing, so it was faced to {bs.pose.bearing_deg:.0f}°. Its antenna "
            "decides what is weak: set scene.bs.bearing_deg, or channel.bs_pattern=isotropic."
        )
