"""A first look, with nothing to set up."""

import shutil
from pathlib import Path
from typing import Annotated

from orbitsvc.cli.terminal import announce_compilation
from orbitsvc.commands.options import Option

_PASSES_SHOWN = 10
_COLUMNS = "aos aos_azimuth_deg? max_elevation_deg los los_azimuth_deg? peak_doppler_hz max_margin_db"
_NEXT_STEPS = """
For real satellites (the first line downloads from CelesTrak):
  orbitsvc fetch stations
  orbitsvc passes ISS --at 48.42,-89.26
To say once where you are and what you watch:
  orbitsvc init
For the web page, on these made-up ones:
  orbitsvc serve --demo"""


def demo(report: Annotated[Path | None, Option("Also write a report into this folder.", "DIR")] = None) -> None:
    """Predict passes of made-up satellites. Needs no network, files or cache."""
    from orbitsvc.commands.demo import DESCRIPTION, demo_request
    from orbitsvc.output.display import as_text, display
    from orbitsvc.reports.survey import MOVING, STILL, survey

    announce_compilation()
    found = survey(demo_request(), "demo", plan=report is not None, changeover="60s" if report else None)
    width, zone = shutil.get_terminal_size().columns, found.request.zone
    coming = found.passes[~found.passes["aos_clipped"]].head(_PASSES_SHOWN).drop(columns="norad_id")
    print(DESCRIPTION, end="\n\n")
    print(as_text(display(coming, MOVING.showing(_COLUMNS), zone), width))
    print(
        as_text(
            display(
                found.geo.drop(columns="norad_id"),
                STILL.showing("azimuth_deg elevation_deg skew_deg min_margin_db"),
                zone,
            ),
            width,
        ),
        end="",
    )
    if report is not None:
        from orbitsvc.reports.delivery import save
        from orbitsvc.reports.page import render_report

        print(f"\nThe day's report: {save(render_report(found), report / 'demo.html').resolve()}")
    print(_NEXT_STEPS)
