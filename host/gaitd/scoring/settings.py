"""The back end's constants that were set by hand rather than fitted. docs/methods/scoring.md gives the reasons."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Settings:
    shrinkage: float = 0.2
    sitting_weight: float = 0.3
    shared_weight: float = 3.0
    site_weight: float = 2.0
    member_weight: float = 2.0
    prior_people: float = 4.0
    prior_pieces: float = 3.0
    prior_others: float = 0.3
    stretch: float = 0.8
    look_gap: float = 1.6
    site_gap: float = 4.0
    tilt_rad: float = 0.15
    widest_log_pace: float = 0.3
    learnt_handicap: float = 0.45
    made_up_weight: float = 0.3
    rendered_weight: float = 0.0  # of recorded people's varied and rendered walks, in how one person varies
    whitens_synthetic: bool = True  # or else synthetic walkers give the whitening only their mean
    calibration_folds: int = 3
    log_beyond: float | None = None  # measures larger than this are calibrated on a logarithmic scale
    # What the calibration is told of a site: for the real share of the cohort, and for the imagined share.
    conditions: tuple[str, ...] = ("length",)
    lone_conditions: tuple[str, ...] = ("remoteness",)
    # False with only synthetic walkers behind the background: its centre and spreads then say nothing of a real site.
    is_real: bool = True


SYNTHETIC = Settings(
    shrinkage=1.0,
    shared_weight=0.0,
    site_weight=0.5,
    site_gap=45.0,
    conditions=("coarseness", "apartness"),
    lone_conditions=("coarseness",),
    is_real=False,
)
