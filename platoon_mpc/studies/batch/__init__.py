"""Many runs from one study file, on Dask."""
