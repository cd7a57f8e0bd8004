"""The statistics of a block of draws."""

from cwroc.config.study import Study
from cwroc.model.draws import Columns


class Statistics:
    """Adds to a block the statistics that its study stores."""

    def __init__(self, study: Study) -> None:
        self._antenna = study.antenna
        self._functions = {n: study.function(n) for n in study.statistics if n in study.keep}

    def __call__(self, draws: Columns) -> Columns:
        x = draws["data"]
        return draws | {name: f(x, self._antenna) for name, f in self._functions.items()}
