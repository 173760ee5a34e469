"""What analyses are built from. The names here are those that nearly all of them need."""

from neotuning.analyses.common.base import ANALYSES, Analysis
from neotuning.analyses.common.parameters import Column, count_field
from neotuning.analyses.common.provenance import coordinates
from neotuning.analyses.common.rate_analysis import RateAnalysis

__all__ = ["ANALYSES", "Analysis", "Column", "RateAnalysis", "coordinates", "count_field"]
