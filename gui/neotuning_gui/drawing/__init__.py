"""Drawing plot descriptions with pyqtgraph."""
