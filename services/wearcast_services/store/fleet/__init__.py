"""What was worked out from it: states, reports and the tables that rank and sum them."""
