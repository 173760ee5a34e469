"""Reports: one HTML file that needs nothing beside it."""

from neotuning.report.page import Facts, Notes, Picture, Section, Table, write_page
from neotuning.report.results import result_section, write_report

__all__ = ["Facts", "Notes", "Picture", "Section", "Table", "result_section", "write_page", "write_report"]
