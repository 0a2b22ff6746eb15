"""Put a light and a decision into a record, for people, and into a pin, for ccwb."""

from ccwb.color import temperature
from ccwb.options.layers import OWN_LIGHT_MODES
from ccwb.pipeline.deciding import Decision
from ccwb.pipeline.estimating import single_light
from ccwb.pipeline.pin import AS_IS, Pin
from ccwb.pipeline.sampling import Sampled
from ccwb.pipeline.scene_light import SceneLight
from ccwb.pipeline.setup import Setup
from ccwb.record import Record


def make_pin(sampled: Sampled, light: SceneLight, decision: Decision, setup: Setup) -> Pin:
    """Return the pin that gives this decision's picture, whatever the options and the model."""
    if setup.pin:
        return setup.pin
    if decision.action == "unchanged":
        return AS_IS
    if pin := pin_of_mode(setup):
        return pin
    # A map is made again from the one light that it began with.
    return pin_of_light(light if light.map is None else single_light(sampled, setup), setup)


def pin_of_mode(setup: Setup) -> Pin | None:
    """Return the pin for a mode that starts from no single light, or None for any other mode."""
    mode = setup.options.output.mode
    return Pin(mode=mode, mood=setup.mood) if mode in OWN_LIGHT_MODES else None


def pin_of_light(light: SceneLight, setup: Setup) -> Pin:
    """Return the pin that removes one light, in the setup's mode and mood."""
    return Pin(
        rgb=tuple((light.rgb / light.rgb[1]).tolist()),
        under_tone_curve=light.under_tone_curve,
        mood=setup.mood,
        mode=setup.options.output.mode,
    )


def make_record(
    path: str, sampled: Sampled, light: SceneLight, decision: Decision, setup: Setup
) -> Record:
    r, g, b = (light.reported / light.reported[1]).tolist()
    x = y = cct = tint = thumbnail = None
    if xy := light.chromaticity(sampled):
        x, y = xy
        cct, tint = (light.kelvin, 0.0) if light.kelvin else temperature.temperature_and_tint(xy)
    if setup.options.reports.report:
        from ccwb.pipeline.previews import before_and_after

        thumbnail = before_and_after(sampled, decision, setup.options.raws)
    return Record(
        path=path,
        method=light.method,
        source=sampled.source,
        r=r,
        g=g,
        b=b,
        x=x,
        y=y,
        cct=cct,
        tint=tint,
        radius=light.radius if light.map is None else None,  # it was measured for one light
        message="; ".join(light.notes) or None,
        action=decision.action,
        reason=decision.reason,
        details=light.details,
        taken=sampled.taken,
        thumbnail=thumbnail,
    )
