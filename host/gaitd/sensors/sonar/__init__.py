"""A continuous-wave Doppler sonar on a sound card: at 40 kHz, or at 17 to 22 kHz from a loudspeaker."""

from gaitd.registry import Registry
from gaitd.sensors.base import Method, Sensor
from gaitd.sensors.sonar.checkup import examine
from gaitd.sensors.sonar.doppler import BASEBAND_HZ
from gaitd.sensors.sonar.frontend import SonarFrontend
from gaitd.sensors.sonar.gait import SHORTEST_WALK_S, is_gait
from gaitd.signals import Quantity

_PAPER = "gaitd.sensors.sonar.paper"
_PUBLISHED = {"paper": f"{_PAPER}:PAPER", "paper-no-demod": f"{_PAPER}:PAPER_NO_DEMOD"}
_METHODS: Registry[Method] = Registry("sonar method", {"stride": "gaitd.sensors.sonar.stride:STRIDE", **_PUBLISHED})
_LABEL_METHODS: Registry[Method] = Registry("sonar method", _PUBLISHED)
_DIRECTION_METHODS: Registry[Method] = Registry(
    "sonar method", {"paper": f"{_PAPER}:DIRECTION", "paper-no-demod": f"{_PAPER}:DIRECTION_NO_DEMOD"}
)

SONAR = Sensor(
    kind="sonar",
    quantity=Quantity.SOUND,
    frontend=SonarFrontend,
    is_gait=is_gait,
    examine=examine,
    rate_hz=BASEBAND_HZ,
    bridge_s=0.0,
    passage_s=5.0,
    pause_s=1.5,
    shortest_walk_s=SHORTEST_WALK_S,
    enrol_s=30.0,
    stranger_rate=0.05,
    zone_weight=0.3,  # when someone changes pace it is confidently wrong, and would overrule a knee that is right
    lacks_gait="no walk; walk 2 m or more along the beam, toward the sonar or away",
    needed_readings={
        "carrier_hz": "it has no carrier at 2.7 to 5.9, 17 to 22 or 40 kHz; check that the sonar is on and that the "
        "input's noise suppression is off, as `gaitd doctor` does"
    },
    how_to_walk="Walk toward the sonar and away again, with nobody else in its beam.",
    walkers="gaitd.simulate.scene:SONAR_WALKERS",
    methods=_METHODS,
    tasks={"sex": _LABEL_METHODS, "direction": _DIRECTION_METHODS, "group": _LABEL_METHODS},
)
