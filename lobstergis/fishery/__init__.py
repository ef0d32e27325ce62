"""From growth to legal size, landings, abundance and mortality."""
