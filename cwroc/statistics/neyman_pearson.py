"""The optimal statistic of a study: the likelihood ratio averaged over one of its populations."""

from cwroc.arrays import Array
from cwroc.model.antenna import AntennaMatrix
from cwroc.model.data import Data
from cwroc.model.observation import Observation
from cwroc.model.population import Population
from cwroc.statistics.optimal import check_population, ln_optimal
from cwroc.statistics.shared_orientation import check_shared, ln_optimal_shared


def optimal(data: Data, population: Population) -> Array:
    usual = population.emission == "triaxial" and not population.mismatch.high
    if usual and isinstance(data.antenna, AntennaMatrix):  # the fast case, which has tables
        return ln_optimal(data.x[:, 0], data.antenna, population)
    return ln_optimal_shared(data.x, data.antenna, population)


def check_optimal(observation: Observation, population: Population) -> None:
    check_population(observation.typical, population)
    check_shared(population)
