from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from portcore.errors import SpecError
from portcore.models.specs.parsing import parse
from portcore.models.specs.presets import MODELS, SYSTEMS


@pytest.mark.parametrize(
    ("typed", "canonical"),
    [
        (" arma (1, 1) - gjr(1,1) - T", "ARMA(1,1)-GJR(1,1)-t"),
        ("constant-garch(2,0)-normal", "ARCH(2)"),
        ("ar(BIC)", "AR(bic)"),
        ("AR(0)", "constant"),
        ("ar(1,const=0)", "AR(1, const=0)"),
        ("egarch(1,1)-skew-t", "EGARCH(1,1)-skewt"),
        ("tvecm(1,threshold=-1.32,beta=1.046)", "TVECM(1, beta=1.046, threshold=-1.32)"),
        *((model, model) for model in (*MODELS, *SYSTEMS)),
    ],
)
def test_canonical_spelling(typed, canonical):
    assert str(parse(typed)) == canonical


@pytest.mark.parametrize(
    "typed",
    ["", "ARCH", "GARCH(1)", "GRACH(1,1)", "AR(-1)", "AR(999)", "GARCH(1,1)-AR(1)", "VAR(1)-t", "TVECM(1,beta=x)"],
)
def test_a_mistake_is_quoted_with_examples(typed):
    with pytest.raises(SpecError, match=r"Unknown model .* such as AR\(1\)"):
        parse(typed)


@pytest.mark.parametrize("model", [*MODELS, *SYSTEMS, "VAR(1)-GJR(1,1)-DCC", "GARCH(2,1)-M-t"])
def test_a_short_name_can_be_typed(model):
    assert parse(parse(model).short_name) == parse(model)


PIECES = ["ar(1)", "ma(2", "arma(1,1", "garch(1,1", "gjr(2,1", "tvar(1", ",const=0", ",o=1", ",trim=.1", ")", "-", "t"]


@settings(max_examples=400)
@given(st.lists(st.sampled_from(PIECES), max_size=7).map("".join) | st.text(max_size=12))
def test_any_text_is_refused_or_survives_a_round_trip(text):
    spec = None
    with suppress(SpecError):
        spec = parse(text)
    assert spec is None or parse(str(spec)) == spec
