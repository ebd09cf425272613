"""The JSON format of Storm and dftlib."""
