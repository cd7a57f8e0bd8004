"""Monte-Carlo ROC studies of continuous gravitational-wave detection statistics.

The names in `__all__` are the public interface; the submodules are private. Each name is
imported at its first use, so that `import cwroc` and `cwroc --help` are quick.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from cwroc.version import __version__ as __version__

if TYPE_CHECKING:
    from cwroc.analysis.curves import load_curves, save_curves
    from cwroc.analysis.kappa import kappa_histogram
    from cwroc.analysis.roc import roc, roc_curves
    from cwroc.analysis.sensitivity import sensitivity
    from cwroc.analysis.table import Table
    from cwroc.cluster.info import info
    from cwroc.cluster.submit import submit
    from cwroc.config.antenna import antenna_matrix
    from cwroc.config.load import load_study
    from cwroc.config.study import Study
    from cwroc.errors import CwrocError, InputError, OutOfTime
    from cwroc.model.amplitudes import amplitudes
    from cwroc.model.antenna import AntennaMatrix, b_vector, y_vector
    from cwroc.model.laws import kappa_density
    from cwroc.plots.analytic import plot_analytic
    from cwroc.plots.curves import plot_efficiency, plot_roc
    from cwroc.plots.kappa import plot_kappa
    from cwroc.plots.report import report
    from cwroc.simulation.import_lal import import_lal
    from cwroc.simulation.merge import merge
    from cwroc.simulation.simulate import simulate
    from cwroc.statistics.b import ln_b_statistic
    from cwroc.statistics.f import f_statistic
    from cwroc.statistics.lambda_prior import ln_lambda_prior
    from cwroc.statistics.lambdas import (
        ln_lambda_exp,
        ln_lambda_peak,
        ln_lambda_rho,
        ln_lambda_unif,
    )
    from cwroc.statistics.priors import prior_exp, prior_fermi_dirac, prior_peak, prior_unif
    from cwroc.statistics.registry import statistic
    from cwroc.storage.export import export_csv
    from cwroc.storage.run import Run, open_run

_NAMES_BY_MODULE = {
    "analysis.curves": ["load_curves", "save_curves"],
    "analysis.kappa": ["kappa_histogram"],
    "analysis.roc": ["roc", "roc_curves"],
    "analysis.sensitivity": ["sensitivity"],
    "analysis.table": ["Table"],
    "cluster.info": ["info"],
    "cluster.submit": ["submit"],
    "config.antenna": ["antenna_matrix"],
    "config.load": ["load_study"],
    "config.study": ["Study"],
    "errors": ["CwrocError", "InputError", "OutOfTime"],
    "model.amplitudes": ["amplitudes"],
    "model.antenna": ["AntennaMatrix", "b_vector", "y_vector"],
    "model.laws": ["kappa_density"],
    "plots.analytic": ["plot_analytic"],
    "plots.curves": ["plot_efficiency", "plot_roc"],
    "plots.kappa": ["plot_kappa"],
    "plots.report": ["report"],
    "simulation.import_lal": ["import_lal"],
    "simulation.merge": ["merge"],
    "simulation.simulate": ["simulate"],
    "statistics.b": ["ln_b_statistic"],
    "statistics.f": ["f_statistic"],
    "statistics.lambda_prior": ["ln_lambda_prior"],
    "statistics.lambdas": ["ln_lambda_exp", "ln_lambda_peak", "ln_lambda_rho", "ln_lambda_unif"],
    "statistics.priors": ["prior_exp", "prior_fermi_dirac", "prior_peak", "prior_unif"],
    "statistics.registry": ["statistic"],
    "storage.export": ["export_csv"],
    "storage.run": ["Run", "open_run"],
}
_MODULES = {name: module for module, names in _NAMES_BY_MODULE.items() for name in names}

__all__ = [
    "AntennaMatrix",
    "CwrocError",
    "InputError",
    "OutOfTime",
    "Run",
    "Study",
    "Table",
    "amplitudes",
    "antenna_matrix",
    "b_vector",
    "export_csv",
    "f_statistic",
    "import_lal",
    "info",
    "kappa_density",
    "kappa_histogram",
    "ln_b_statistic",
    "ln_lambda_exp",
    "ln_lambda_peak",
    "ln_lambda_prior",
    "ln_lambda_rho",
    "ln_lambda_unif",
    "load_curves",
    "load_study",
    "merge",
    "open_run",
    "plot_analytic",
    "plot_efficiency",
    "plot_kappa",
    "plot_roc",
    "prior_exp",
    "prior_fermi_dirac",
    "prior_peak",
    "prior_unif",
    "report",
    "roc",
    "roc_curves",
    "save_curves",
    "sensitivity",
    "simulate",
    "statistic",
    "submit",
    "y_vector",
]

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name not in _MODULES:
            raise AttributeError(f"module 'cwroc' has no attribute {name!r}")
        value = globals()[name] = getattr(import_module(f"cwroc.{_MODULES[name]}"), name)
        return value

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
