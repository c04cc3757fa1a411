import pytest
import sinter

import distill_core
from distill_core import InputError
from distill_core.testing import check_decoder
from oracles import agree, run

TESSERACT = "sinter:tesseract_decoder:TesseractSinterDecoder"


@pytest.mark.parametrize(
    "decoder",
    [
        "sinter:pymatching",
        TESSERACT,
        "sinter:tesseract_decoder:make_tesseract_sinter_decoders_dict,key=tesseract-short-beam",
        "sinter:ldpc.sinter_decoders.SinterBpOsdDecoder",
    ],
)
def test_conforms(decoder):
    check_decoder(decoder, ["surface:3"])


def test_pymatching_by_name_and_as_an_object():
    options = {"noise": "depolarizing:0.06", "shots": 30_000, "seed": 1}
    by_name = run("toric:5", decoder="sinter:pymatching", **options)
    as_object = distill_core.run(
        "toric:5", decoder=sinter.BUILT_IN_DECODERS["pymatching"], **options
    )
    assert by_name.infidelity == as_object.infidelity
    assert agree(by_name.infidelity, run("toric:5", **options).infidelity, 2)


def test_tesseract_is_optimal_on_the_perfect_code():
    assert run("five-qubit", decoder=TESSERACT).infidelity == pytest.approx(
        run("five-qubit").infidelity
    )


@pytest.mark.parametrize(
    ("decoder", "cause"),
    [
        ("sinter:pymatching", "two checks"),
        ("sinter:nothing", "pymatching"),
        ("sinter:os:getcwd", "not a sinter decoder"),
    ],
)
def test_refusals(decoder, cause):
    with pytest.raises(InputError, match=cause):
        run("bb72", decoder=decoder)
