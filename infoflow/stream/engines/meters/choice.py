"""Which meter an engine gets."""

from fractions import Fraction

from infoflow.stream.engines.core import Core, Meter
from infoflow.stream.engines.meters.decay import Decay
from infoflow.stream.engines.meters.exact import Exact


def meter_for(core: Core, resolution: Fraction, half_life: int | None) -> Meter:
    return Decay(core, resolution, half_life) if half_life else Exact(core, resolution)
