import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from ucumvert import UcumToPintTransformer, get_ucum_parser
from ucumvert.xml_util import get_units_with_full_definition

from elearn_service.records.fhir.units import TRUSTED_ATOMS, scale_between


@pytest.mark.parametrize(
    ("value", "source", "expected", "target"),
    [
        (150, "[lb_av]", 68.0388555, "kg"),
        (70, "[in_i]", 1.778, "m"),
        (98.6, "[degF]", 37, "Cel"),
        (37, "Cel", 310.15, "K"),
        (13.5, "g/dL", 135, "g/L"),
        (90, "umol/l", 0.09, "mmol/L"),
        (16, "kPa", 120.0099, "mm[Hg]"),
        (0.35, "10*9/L", 350, "{cells}/uL"),
        (7.2, "10*3/uL", 7200, "/mm3"),
        (72, "{beats}/min", 72, "/min"),
        (0.42, "L/L", 42, "%"),
        (3, "{score}", 3, "1"),
        (60, "U/L", 1, "ukat/L"),
        (2.5, "u[IU]/mL", 2.5, "m[iU]/L"),
        (1.5, "mL/s/{1.73m2}", 90, "mL/min/{1.73_m2}"),
        (1.2, "g/(24.h)", 1200, "mg/d"),
        (18, "mo", 1.5, "a"),
        (0.03, "mg/mg", 30, "mg/g"),
        (0.002, "mol/mol", 2, "mmol/mol"),
        (0.002, "g.g-1", 2, "ug/mg"),
        (420, "mL/L", 42, "%"),
        (2, "g/g/d", 2000, "mg/(g.d)"),
        (90, "mL/min/1.73m2", 1.5, "mL/s/{1.73_m2}"),
        (90, "ml/min per 1.73 m²", 90, "mL/min/{1.73_m2}"),
        (90, "µmol/L", 0.09, "mmol/L"),
        (120.0099, "mmHg", 16, "kPa"),
    ],
)
def test_known_conversions(value, source, expected, target):
    assert scale_between(source, target)(value) == pytest.approx(expected, rel=1e-6)
    assert scale_between(target, source)(expected) == pytest.approx(value, rel=1e-6)


@pytest.mark.parametrize(
    ("source", "target"),
    [
        ("mg/dL", "mmol/L"),
        ("mmol/mol", "%"),
        ("mg/g", "mmol/mol"),
        ("g/g", "mol/mol"),
        ("mmol/mmol", "mg/mg"),
        ("L/L", "g/g"),
        ("mol/mol", "%"),
        ("g/g", "%"),
        ("g.g-1", "1"),
        ("meq/mol", "mmol/eq"),
        ("mL/min/1.73m2", "mL/min"),
        ("mL/min/m2", "mL/min/{1.73_m2}"),
        ("{" * 1000, "1"),
        ("mL/min", "mL/min/{1.73_m2}"),
        ("meq/L", "mmol/L"),
        ("[IU]/L", "U/L"),
        ("[IU]/L", "[arb'U]/L"),
        ("ng{FEU}/mL", "ng{DDU}/mL"),
        ("{Log_copies}/mL", "{copies}/mL"),
        ("{percent}", "%"),
        ("[Cal]", "cal"),
        ("lbs", "kg"),
        ("Ym99.Ym99/m99/m99", "m99/m99.ym99/m99"),
        ("Cel/h", "K/h"),
        ("10*999999999", "1"),
        ("((((10*99)99)99)99)99", "1"),
    ],
)
def test_conversions_that_may_be_wrong_are_not_made(source, target):
    assert scale_between(source, target) is None
    assert scale_between(target, source) is None


def test_the_library_reads_each_trusted_unit_as_ucum_defines_it():
    parser, transformer = get_ucum_parser(), UcumToPintTransformer()

    def read(code):
        return transformer.transform(parser.parse(code))

    for unit in get_units_with_full_definition():
        if unit.code_cs in TRUSTED_ATOMS - {"mol", "10*", "10^"} and not (
            unit.is_special or unit.is_arbitrary
        ):
            ratio = (read(unit.code_cs) / read(unit.defining_unit)).m_as("dimensionless")
            assert ratio == pytest.approx(float(unit.conversion_factor), rel=1e-5), unit.code_cs


@settings(max_examples=150)
@given(st.lists(st.sampled_from([*sorted(TRUSTED_ATOMS), *"km./()-29", "{a}", "99"]), max_size=6))
def test_no_code_raises(parts):
    for target in ("1", "kg", "Cel"):
        scale = scale_between("".join(parts), target)

        assert scale is None or scale.factor > 0
