"""The passes that `-O2` adds, gathered so that `qlc/pipeline.py` imports them at once, and only for that level."""

from qlc.passes.constant_propagation import propagate_constants
from qlc.passes.early_measurement import measure_early
from qlc.passes.manager import expand_for_measurement, expand_for_t, expand_for_width
from qlc.passes.multiplexers import multiplex
from qlc.passes.pauli_frame import pauli_frame_pass
from qlc.passes.phase_folding import fold_phases
from qlc.passes.resynthesis import (
    from_matrices,
    with_fewer_gates,
    with_fewer_gates_in_place,
    with_fewer_gates_locally,
    with_less_depth,
)
from qlc.passes.rewrites import as_controlled_phases, elide_swaps, uncompute_by_measurement
from qlc.passes.scheduling import schedule_for_depth, schedule_for_reuse
from qlc.passes.small_blocks import fuse, resynthesise_pairs
from qlc.passes.value_numbering import share_conjunctions, use_relative_phase_toffolis
