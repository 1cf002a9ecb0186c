"""A folder of measurements, analysed into one table."""
