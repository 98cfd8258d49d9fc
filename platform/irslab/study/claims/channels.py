"""The claims on the ray-traced channels."""

from collections.abc import Iterator

from irslab.study.claims.judging import Claim, judge
from irslab.study.deployment import Deployment
from irslab.study.direct_link import diffracted_sample
from irslab.units import to_db


def channel_claims(deployment: Deployment, threads: int) -> Iterator[Claim]:
    """Yield the claims on the direct link, the delays and the number of paths."""
    yield _blocked(deployment, threads)
    region = deployment.levels(deployment.paths.largest)
    spread_us, taps = 1e6 * region.delay_spread_s.max(), region.taps.max()
    spread = Claim("The largest delay spread is 5.6 µs", "within 10%")
    yield judge(spread, f"{spread_us:.2f} µs", abs(spread_us / 5.6 - 1) <= 0.1)
    length = Claim("The cascade has L = 112 taps", "within 10%")
    yield judge(length, f"{taps} taps", abs(taps / 112 - 1) <= 0.1)
    fewest, most = region.reflected_paths.min(), region.reflected_paths.max()
    hops = region.incident_paths
    yield judge(
        Claim("The BS-IRS-receiver link has 4 to 20 paths", "every location in that range"),
        f"{hops * fewest} to {hops * most} cascaded paths: {hops} to the IRS, {fewest} to {most} "
        "from it",
        hops * fewest >= 4 and hops * most <= 20,
    )


def _blocked(deployment: Deployment, threads: int) -> Claim:
    claim = Claim(
        "Buildings block the direct link",
        "with diffraction, 20 dB under a random pattern's IRS link",
    )
    # Another tracer's paths have whatever that tracer included.
    paths = (
        diffracted_sample(deployment, threads)
        if deployment.site
        else deployment.paths.direct_sample
    )
    if paths is None or (levels := deployment.levels(paths)).direct_gain is None:
        return claim
    direct = f"{to_db(levels.direct_gain):.1f} dB" if levels.direct_gain else "no path"
    return judge(
        claim,
        f"direct link: {direct}; IRS link: {to_db(levels.random_gain):.1f} dB",
        levels.direct_gain < levels.random_gain / 100,
    )
