"""What more than one analysis needs."""
