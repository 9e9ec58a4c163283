"""The back end's constants that were set by hand rather than fitted."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Settings:
    shrinkage: float = 0.2  # allows for the ways of walking that a few dozen people do not show
    sitting_weight: float = 0.3  # changes within one sitting say less than those between days
    shared_weight: float = 3.0  # the main differences between people in many sets are also those between sites
    site_weight: float = 2.0  # the strength of adapting to how the members vary
    member_weight: float = 2.0  # and of discounting what they all share
    prior_people: float = 4.0  # steadies a small home
    prior_pieces: float = 3.0  # steadies a short enrolment
    prior_others: float = 0.3  # steadies an empty cohort
    stretch: float = 0.8  # spreads out cosines near 1, where an unfamiliar device puts everyone
    look_gap: float = 1.6  # the distance at which a person's looks part
    site_gap: float = 4.0  # and at which sites do
    tilt_rad: float = 0.15  # how closely a sensor is worn the same way again
    widest_log_pace: float = 0.3  # beyond this gap in pace, a step was probably miscounted
    learnt_handicap: float = 0.45  # holds learnt walks to about a quarter of the stranger rate
    made_up_weight: float = 0.3  # below 1, since stick figures do not vary as people do
    rendered_weight: float = 0.0  # of recorded people's varied and rendered walks, in how one person varies
    whitens_synthetic: bool = True  # or else synthetic walkers give the whitening only their mean
    calibration_folds: int = 3  # few, like the conditions, because more would be fitted to chance
    log_beyond: float | None = None  # larger measures are calibrated by their logarithm, since noise shrinks them all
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
