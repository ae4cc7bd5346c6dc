"""Making, reading and checking glasses."""
