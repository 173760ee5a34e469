"""Inputs and trials declared as plain data, to be saved in a recipe and used on the next recording."""

from neotuning.definition.clocks import Sync
from neotuning.definition.codes import EventCodes
from neotuning.definition.source import Source
from neotuning.definition.summary import summarize
from neotuning.definition.trial_definition import TrialDefinition

__all__ = ["EventCodes", "Source", "Sync", "TrialDefinition", "summarize"]
