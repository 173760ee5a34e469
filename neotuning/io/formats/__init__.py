"""The formats of acquisition systems and spike sorters: a module for each, with its `READER`.

Neo's readers for several of them refuse a recording over a flaw in signals that are not needed here, drop
spikes outside those signals, or take a file that was cut short for a short recording. So those modules
index the timestamps themselves, with Neo's record layouts, and the tests compare them with Neo.
"""
