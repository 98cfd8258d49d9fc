"""Run the benchmarks: all of them, or those named."""

import argparse
import os
from pathlib import Path

from irslab.machine import ONE_THREAD


def main() -> None:
    os.environ.update(ONE_THREAD)
    from benchmarks import (
        adaptive,
        ageing,
        algorithms,
        bands,
        commands,
        decisions,
        fast_logs,
        field,
        hard_logs,
        large_logs,
        learned,
        link,
        live,
        log_reading,
        measured_levels,
        network,
        placement,
        scene_building,
        surfaces,
        tracing,
        tracking,
        verdicts,
    )

    benchmarks = {
        function.__name__: function
        for function in (
            *(algorithms.walra, algorithms.design, algorithms.large_walra, algorithms.large_design),
            tracing.tracing,
            bands.bands,
            *(commands.startup, commands.fig4, commands.large_auto, commands.scaling),
            *(scene_building.scenes, log_reading.logs, field.field),
            *(hard_logs.structured, hard_logs.beam_pick, hard_logs.scarce, hard_logs.ablation),
            *(verdicts.verdicts, verdicts.upsets, large_logs.large_logs, fast_logs.fast_logs),
            *(adaptive.adaptive_speed, adaptive.adaptive_places, adaptive.adaptive_rounds),
            surfaces.two_walls,
            *(live.live_board, live.live_phones, live.live_verdicts),
            *(live.live_spikes, live.live_check),
            *(learned.learned_places, learned.learned_regions),
            *(tracking.tracking_live, tracking.tracking_rivals, tracking.tracking_speed),
            *(link.link_speed, link.wide_band, link.interference, ageing.ageing),
            *(placement.exhaustive, placement.many_mounts, placement.listed_mounts),
            *(decisions.six_options, decisions.intervals),
            *(measured_levels.duke, network.predict_speed, network.calibration_speed),
        )
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help=", ".join(benchmarks))
    with_map = ("tracing", "many_mounts", "adaptive_places", "learned_regions")
    parser.add_argument("--map", type=Path, help=f"a map of Clementi, for {', '.join(with_map)}")
    parser.add_argument("--duke", type=Path, help="the folder of the measured drive test, for duke")
    parser.add_argument("--maps", type=Path, help="a folder of maps, for six_options and intervals")
    arguments = parser.parse_args()
    if unknown := set(arguments.names) - set(benchmarks):
        parser.error(f"there is no benchmark {unknown.pop()}; choose from {', '.join(benchmarks)}")
    files = dict.fromkeys(with_map, arguments.map) | {"duke": arguments.duke}
    files |= dict.fromkeys(["six_options", "intervals"], arguments.maps)
    for name in arguments.names or benchmarks:
        print(f"\n{name}: {benchmarks[name].__doc__}", flush=True)
        benchmarks[name](*([files[name]] if name in files else []))


if __name__ == "__main__":
    main()
