"""From folders, archives and JSON to checked values and digests."""
