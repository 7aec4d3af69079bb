"""How fast two solutions can move apart. `rates.py` chooses among the bounds."""
