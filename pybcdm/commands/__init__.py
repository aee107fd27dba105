"""The commands of `pybcdm`. Each module has `add_arguments(parser)` and `run(arguments)`."""
