"""One job on every mesh below a folder: planning, workers, the report, Dask. Internal."""
