"""A three-axis accelerometer worn just above the knee, in any orientation."""

from gaitd.registry import Registry
from gaitd.sensors.base import Sensor
from gaitd.sensors.knee.checkup import examine
from gaitd.sensors.knee.detection import SHORTEST_WALK_S, is_gait
from gaitd.sensors.knee.frontend import GOOD_RATE_HZ, RATE_HZ, MotionFrontend
from gaitd.sensors.knee.posture import steady_parts
from gaitd.sensors.terrain import TERRAIN, TerrainTask
from gaitd.signals import Quantity

KNEE = Sensor(
    kind="knee",
    quantity=Quantity.ACCELERATION,
    frontend=MotionFrontend,
    is_gait=is_gait,
    split=steady_parts,
    examine=examine,
    rate_hz=RATE_HZ,
    good_rate_hz=GOOD_RATE_HZ,
    bridge_s=0.25,
    passage_s=8.0,
    pause_s=1.5,
    shortest_walk_s=SHORTEST_WALK_S,
    first_look_s=2.0,
    eager_s=2.4,
    enrol_s=30.0,
    stranger_rate=0.02,
    how_to_walk="Strap the sensor tightly, just above the knee, and walk on level ground.",
    walkers="gaitd.simulate.scene:KNEE_WALKERS",
    methods=Registry(
        "knee method",
        {
            "signature": "gaitd.sensors.knee.method:SIGNATURE",
            "paper": "gaitd.sensors.knee.paper:PAPER",
            "paper-one-sphere": "gaitd.sensors.knee.paper:PAPER_ONE_SPHERE",
        },
    ),
    tasks={TERRAIN: TerrainTask("gaitd.sensors.terrain.thigh:THIGH")},
)
