"""Implements `treadle hrtf`, which describes sets of HRTFs and makes personal ones."""

from typing import Annotated

import typer

from treadle.cli.hrtf import calibrate, train
from treadle.cli.shared import terminal
from treadle.cli.shared.options import JsonOption

app = typer.Typer(no_args_is_help=True, rich_markup_mode=None, help="Inspect and make HRTFs.")


@app.command()
def info(
    sofa: Annotated[str, typer.Argument(help="A SOFA file, or kemar.")],
    as_json: JsonOption = False,
) -> None:
    """Describe a set of HRTFs, or say why it cannot be used."""
    from treadle.plugins.binaural.hrtf import Hrtf, aligned_of, convention_of

    hrtf = Hrtf.load(sofa)
    count, _, taps = hrtf.responses.shape
    elevations_deg = hrtf.directions_deg[:, 1]
    min_deg, max_deg = float(elevations_deg.min()), float(elevations_deg.max())
    aligned = aligned_of(hrtf)
    gap_deg = aligned.mesh.largest_gap_deg(count)
    left, right = aligned.delays_frames.T
    delay_s = float(abs(left - right).max() / hrtf.rate_hz)
    if as_json:
        terminal.print_json(
            {
                "name": hrtf.name,
                "convention": convention_of(hrtf),
                "directions": count,
                "taps": taps,
                "rate_hz": hrtf.rate_hz,
                "elevation_range_deg": [min_deg, max_deg],
                "largest_gap_deg": round(gap_deg, 1),
                "largest_interaural_delay_s": delay_s,
                "level_db": hrtf.level_db,
                "credit": hrtf.credit,
            }
        )
        return
    rows = [
        ["Convention", convention_of(hrtf)],
        ["Responses", f"{count} directions, {taps} taps at {hrtf.rate_hz:g} Hz"],
        ["Elevations", f"{min_deg:.0f} to {max_deg:.0f} degrees"],
        ["Largest gap", f"{gap_deg:.0f} degrees from the nearest measurement"],
        ["Interaural delay", f"up to {1e3 * delay_s:.2f} ms"],
        ["Level", f"{hrtf.level_db:+.1f} dB, which playing undoes"],
        ["Credit", hrtf.credit or "none given"],
    ]
    terminal.print_table(["Name", hrtf.name], rows)


app.command()(calibrate.calibrate)
app.command()(train.train)
