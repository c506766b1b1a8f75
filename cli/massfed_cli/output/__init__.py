"""Where commands write: the console, tables and result files."""
