"""A floor mat: any grid of pressure or piezo sensors."""

from gaitd.registry import Registry
from gaitd.sensors.base import Sensor
from gaitd.sensors.mat.checkup import examine
from gaitd.sensors.mat.frontend import RATE_HZ, MatFrontend
from gaitd.sensors.mat.steps import is_gait
from gaitd.signals import Quantity

MAT = Sensor(
    kind="mat",
    quantity=Quantity.PRESSURE,
    other_quantities=(Quantity.PRESSURE_CHANGE,),
    frontend=MatFrontend,
    is_gait=is_gait,
    examine=examine,
    rate_hz=RATE_HZ,
    bridge_s=0.03,
    passage_s=5.0,
    pause_s=1.0,
    enrol_s=8.0,
    stranger_rate=0.02,
    lacks_gait="no whole step; walk across the mat, and land with the whole foot on it",
    how_to_walk="Cross the mat again and again at your usual pace, without aiming your feet.",
    walkers="gaitd.simulate.scene:MAT_WALKERS",
    methods=Registry(
        "mat method",
        {
            "footprint": "gaitd.sensors.mat.method:FOOTPRINT",
            "paper": "gaitd.sensors.mat.paper:PAPER",
            "paper-geometric": "gaitd.sensors.mat.paper:GEOMETRIC",
            "paper-force-wavelet": "gaitd.sensors.mat.paper:FORCE_WAVELET",
            "paper-spatial-wavelet": "gaitd.sensors.mat.paper:SPATIAL_WAVELET",
        },
    ),
)
