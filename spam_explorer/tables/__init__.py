"""From a user's file to named columns: parameter files, tables of runs and value files."""
