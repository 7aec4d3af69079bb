"""The low-rank integrators: tables of substeps, and their K, S and L equations."""
