"""A phone's accelerometer, held or pocketed any way round."""

from gaitd.registry import Registry
from gaitd.sensors.base import Sensor
from gaitd.sensors.knee.detection import SHORTEST_WALK_S, is_gait
from gaitd.sensors.knee.frontend import GOOD_RATE_HZ, RATE_HZ
from gaitd.sensors.knee.posture import steady_parts
from gaitd.sensors.phone.checkup import examine
from gaitd.sensors.phone.frontend import GentleFrontend
from gaitd.signals import Quantity

PHONE = Sensor(
    kind="phone",
    quantity=Quantity.ACCELERATION,
    frontend=GentleFrontend,
    is_gait=is_gait,
    split=steady_parts,
    examine=examine,
    rate_hz=RATE_HZ,
    good_rate_hz=GOOD_RATE_HZ,
    bridge_s=0.25,  # a busy phone skips samples
    passage_s=8.0,
    pause_s=1.5,
    shortest_walk_s=SHORTEST_WALK_S,
    first_look_s=2.0,
    eager_s=2.4,
    enrol_s=30.0,
    stranger_rate=0.02,
    how_to_walk="Carry the phone as you usually do, with its page or app sending, and walk on level ground.",
    walkers="gaitd.simulate.scene:PHONE_WALKERS",
    methods=Registry(
        "phone method",
        {
            "signature": "gaitd.sensors.phone.method:SIGNATURE",
            "paper": "gaitd.sensors.phone.paper:PAPER",
            "paper-magnitude": "gaitd.sensors.phone.paper:MAGNITUDE",
            "paper-single": "gaitd.sensors.phone.paper:SINGLE",
            "paper-mlp": "gaitd.sensors.phone.paper:MLP",
            "paper-svm": "gaitd.sensors.phone.paper:SVM",
            "paper-tree": "gaitd.sensors.phone.paper:TREE",
        },
    ),
)
