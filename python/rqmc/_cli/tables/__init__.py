"""Read the tables that simulators and spreadsheets write."""
