"""ObsPy's Response objects as stated responses."""

from typing import cast

from shm_sim.metadata.obspy_types import (
    ObspyCoefficients,
    ObspyFir,
    ObspyPolesZeros,
    ObspyResponse,
    ObspyResponseList,
    ObspyStage,
)
from shm_sim.metadata.stages import (
    NoResponse,
    Sensitivity,
    Stage,
    StagedResponse,
    StatedCoefficients,
    StatedList,
    StatedPolynomial,
    StatedRoots,
    Transfer,
    domain_of,
)


def stated_response(response: ObspyResponse | None) -> StagedResponse | NoResponse:
    """Return a copy of the numbers of an ObsPy Response."""
    stages = []
    for stage in getattr(response, "response_stages", None) or ():
        try:
            stages.append(_stage(stage))
        except (TypeError, ValueError):
            return NoResponse(f"stage {stage.stage_sequence_number}: a value is missing, or is no number")
    if not stages and getattr(response, "instrument_polynomial", None) is not None:
        return NoResponse("a polynomial response has no spectrum")
    stated = getattr(response, "instrument_sensitivity", None)
    if stated is None:
        return StagedResponse(tuple(stages))
    sensitivity = Sensitivity(
        _number(stated.value), _number(stated.frequency), stated.input_units or "", stated.output_units or ""
    )
    return StagedResponse(tuple(stages), sensitivity)


def _stage(stage: ObspyStage) -> Stage:
    return Stage(
        number=int(stage.stage_sequence_number),
        transfer=_transfer(stage),
        gain=_number(stage.stage_gain),
        gain_hz=_number(stage.stage_gain_frequency),
        input_unit=stage.input_units or "",
        output_unit=stage.output_units or "",
        input_rate=_number(stage.decimation_input_sample_rate),
        decimation=stage.decimation_factor,
        correction_s=_number(stage.decimation_correction),
    )


def _transfer(stage: object) -> Transfer | None:
    if hasattr(stage, "approximation_type"):
        return StatedPolynomial()
    if hasattr(stage, "poles"):
        roots = cast(ObspyPolesZeros, stage)
        return StatedRoots(
            domain_of(roots.pz_transfer_function_type),
            zeros=tuple(map(complex, roots.zeros)),
            poles=tuple(map(complex, roots.poles)),
            a0=_number(roots.normalization_factor),
            a0_hz=_number(roots.normalization_frequency),
        )
    if hasattr(stage, "numerator"):
        ratio = cast(ObspyCoefficients, stage)
        domain = domain_of(ratio.cf_transfer_function_type)
        return StatedCoefficients(domain, tuple(map(float, ratio.numerator)), tuple(map(float, ratio.denominator)))
    if hasattr(stage, "symmetry"):
        fir = cast(ObspyFir, stage)
        return StatedCoefficients("digital", tuple(map(float, fir.coefficients)), symmetry=fir.symmetry)
    if hasattr(stage, "response_list_elements"):
        rows = cast(ObspyResponseList, stage).response_list_elements
        return StatedList(tuple((float(row.frequency), float(row.amplitude), float(row.phase)) for row in rows))
    return None


def _number(value: float | None) -> float | None:
    return None if value is None else float(value)
