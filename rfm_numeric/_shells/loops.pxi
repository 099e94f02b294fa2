# The compiled part, which setup.py builds once for each instruction set.

from rfm_numeric._kernel import limits

include "../_kernel/loops/elementary.pxi"
include "workspace.pxi"
include "block_metric.pxi"
include "reduced_basis.pxi"
include "listing.pxi"
include "shell_cache.pxi"
include "cutoffs.pxi"
include "shell_moments.pxi"
include "factor_tables.pxi"
include "line_errors.pxi"
include "shared_nodes.pxi"
include "integral.pxi"
include "evaluator.pxi"
