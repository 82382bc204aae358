"""From sheets, DataFrames and graphs to tables under our column names."""
