"""Any MATLAB file, once the user has named the variables that hold spikes and labels."""
