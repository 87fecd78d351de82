"""AnnealedQITE with a part taken out."""

from dataclasses import dataclass, replace

import qite_qudit as qq


@dataclass(frozen=True)
class Variant(qq.AnnealedQITE):
    """``settings`` override every replica's; ``tuning`` overrides the plan's."""

    settings: tuple = ()
    tuning: tuple = ()

    def _tuning(self, problem):
        tuning, settings = super()._tuning(problem), dict(self.settings)
        cold, warm = (
            tuple(row._replace(**settings) for row in rows) for rows in (tuning.cold, tuning.warm)
        )
        return replace(tuning, **{"cold": cold, "warm": warm} | dict(self.tuning))


# Random starts are rounded as they are, so only repair, polish and coarsening are left.
NO_EVOLUTION = Variant(tuning=(("cold_sweeps", 0), ("warm_sweeps", 0), ("lengthens", False)))
