"""What only the notebooks need: cases, exact solutions, timing, finite elements, the report."""
