"""The entry point. It imports little, so that `cutangle list` stays quick."""

import cutangle


def build(data: str, feed: str) -> cutangle.Problem:
    from cutangle_phase.problem import phase_problem
    from cutangle_phase.reading import load_mixture

    return phase_problem(load_mixture(data, feed))


@cutangle.hookimpl
def cutangle_problems() -> list[cutangle.ProblemFactory]:
    parameters = (
        cutangle.Parameter(
            "data",
            str,
            "toluene_water_aniline",
            "butyl_acetate_water, toluene_water_aniline, propanol_butanol_water_a (to _d), "
            "or a JSON or TOML file with tau, alpha and feed",
        ),
        cutangle.Parameter("feed", str, "", "mole fractions to use instead, as in 0.2/0.3/0.5"),
    )
    summary = "Does a liquid mixture split? Minimises the NRTL tangent-plane distance"
    return [cutangle.ProblemFactory("phase", summary, build, parameters=parameters)]
