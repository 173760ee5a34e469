"""The `decoder` parameter. As text it is only ever looked up, never imported or evaluated."""

from typing import Annotated, Any

from pydantic import PlainSerializer, PlainValidator

from neotuning.analyses.common.parameters import Suggestions
from neotuning.core.errors import InputError, listing, unknown
from neotuning.decoding.classifiers import CLASSIFIERS
from neotuning.decoding.decoder import DECODERS

_OBJECT = "estimator "


class EstimatorChoice(str):
    """A description of a scikit-learn classifier that carries it along. Files get the text alone."""

    estimator: Any

    @classmethod
    def of(cls, estimator: Any) -> "EstimatorChoice":
        if isinstance(estimator, type) or not all(
            hasattr(estimator, a) for a in ("fit", "predict", "get_params")
        ):
            raise InputError(
                f"Give a decoder's name ({listing(all_decoder_names())}) or a scikit-learn classifier "
                f"such as SVC(), not {estimator!r}."
            )
        from sklearn.base import BaseEstimator, clone, is_classifier

        if not isinstance(estimator, BaseEstimator) or not is_classifier(estimator):
            raise InputError(f"{type(estimator).__name__} is not a scikit-learn classifier.")
        choice = cls(_OBJECT + " ".join(BaseEstimator.__repr__(estimator, N_CHAR_MAX=10**5).split()))
        choice.estimator = clone(estimator)
        return choice


def all_decoder_names() -> list[str]:
    return list(dict.fromkeys([*DECODERS.all(), *CLASSIFIERS]))


def is_joint(choice: str) -> bool:
    """Whether it classifies a whole population at once. A registered decoder keeps its name."""
    return choice not in DECODERS.all() and (choice in CLASSIFIERS or choice.startswith(_OBJECT))


def _any_decoder(value: Any) -> str:
    if isinstance(value, EstimatorChoice):
        return value
    if not isinstance(value, str):
        return EstimatorChoice.of(value)
    if value.startswith(_OBJECT):
        raise InputError(
            f"{value} describes an object, and no object is built from text. Pass the estimator itself from "
            f"Python, or use one of {listing(all_decoder_names())}."
        )
    if value not in all_decoder_names():
        raise unknown("decoder", value, all_decoder_names())
    return str(value)


def _unit_decoder(value: Any) -> str:
    if not isinstance(value, str):
        value = EstimatorChoice.of(value)
    if is_joint(value):
        raise InputError(
            f"{value} classifies a whole population at once, and this analysis needs a likelihood for each "
            f"unit. Use one of {listing(DECODERS.all())}, or the analysis population_decoding."
        )
    return DECODERS.get(value).name


_AS_TEXT = PlainSerializer(str, return_type=str)
DecoderName = Annotated[str, Suggestions(DECODERS.all), PlainValidator(_unit_decoder), _AS_TEXT]
"""A model of single units."""
AnyDecoder = Annotated[str, Suggestions(all_decoder_names), PlainValidator(_any_decoder), _AS_TEXT]
"""A model of single units, a named classifier, or a scikit-learn classifier."""
