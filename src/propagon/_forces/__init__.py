"""Force constants of second and third order, and the relaxation that they rest on."""
