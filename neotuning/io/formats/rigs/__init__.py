"""Open Ephys and SpikeGLX: several streams with a clock each, and the Kilosort folders made from them.

`survey` finds the takes and sortings in a folder, `placing` says which raw files each sorting was made
from, `matching` puts a take's streams on one clock, and `assembly` makes the Block.
"""
