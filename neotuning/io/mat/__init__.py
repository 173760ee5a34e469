"""MATLAB files of every version. `loading.load_mat` gives their variables, in the forms of `values`."""
