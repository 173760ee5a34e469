"""The options with which a MATLAB file might be read. They are only ever proposed, with what they assume."""
