"""Every threshold of the solver.

Steps and distances are in reduced Planck units. The residual is |grad V| / S, with S the scale of V.
"""

import math

# The trust region.
MAX_STEPS = 200
SMALL_TRUST_RADIUS, FIRST_TRUST_RADIUS, LARGEST_TRUST_RADIUS = 0.05, 0.5, 1.0
POOR_GAIN, SHRINKING = 0.25, 1 / 3  # below this share of the predicted gain: the new radius, over the step
GOOD_GAIN, GROWTH = 0.75, 2  # the same for a descent above this share
ALLOWED_MISS = 0.25  # Newton's radius is fitted to predict the residual this well, by a factor up to GROWTH
RADIUS_SLACK = 1.05  # a step may exceed the radius by this factor
LEAST_DAMPING = 0.01  # times the residual; it stops drift along flat valleys
SHORTEST_STEP = 1e-11
SHORT_STEP = 1e-3  # over which V is as good as quadratic
# In a search, a long step may raise the residual by a factor, but not above that multiple of PROMISING.
LONG_STEP, LARGEST_RISE = 0.2, 2

# The accuracy of the lattice sums, and the residuals above which each serves for the next step.
ROUGH_EPS, ROUGH_ABOVE = 1e-3, 1e-3
MIDDLE_EPS, MIDDLE_ABOVE = 1e-8, 5e-6
LONGEST_BLURRED_STEP = 0.1  # that is taken while finer sums could still change the gradient by much

# Valleys: directions this much stiffer than that of a step are its sides, which get so many corrections.
VALLEY_STIFFNESS, VALLEY_CORRECTIONS = 30, 3

# Stopping.
STALLED_STEPS, STALLED_SHARE = 10, 0.999  # so many steps have left this share of the residual
LARGEST_STRETCH = math.log(1e6)  # of any length, from the start
SHARPEST_BEND = 1e8  # of coordinate lines, so that half of the masses' digits are left
BEND_GROWTH = 100  # or this factor above their bend at the start
FADED_GRADIENT = 1e-10  # beside the numbers that it is made of; V is then on a plateau

# Descents on V.
MAX_DESCENT_STEPS = 40
SHORTEST_DESCENT = 0.02  # a shorter step hands over to Newton's method
TACHYON_MARGIN = 2  # a curvature this many times the Breitenlohner-Freedman bound is surely unstable
ESCAPE_STEP = 0.2  # the least step along such a direction, where only stable points are sought

# Giving up in a search. Newton's method is hopeless if its next step promises less than this share of the
# squared residual, if so many steps have left this share of the residual, or if it has come so far,
LEAST_PROMISE = 0.015
SLOW_STEPS, SLOW_SHARE = 6, 0.8
LONGEST_PATH = 10
NEARLY_CRITICAL = 0.05  # unless its residual is as small as this.
PROMISING = 1.0  # A case shows promise if some start gets below this residual. A runaway has 2 to 8.
# A descent is a runaway if it shows no promise, and so many steps have left this share of the residual.
RUNAWAY_STEPS, RUNAWAY_SHARE = 2, 0.99
IMAGE_DIGITS = 8  # to which the V and the slope of two starts agree if a symmetry relates them
TWIN_STEP = 3e-3  # once its step is so short, a start knows its V and its masses to these relative errors
TWIN_ERROR, TWIN_MASS_ERROR = 1e-6, 0.03
TWIN_DISTANCE = 0.1  # a twin is dropped unless it is this much nearer to the centre
