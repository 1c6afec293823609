"""One plan from one matrix: savings, tabu search and exact search. No geography."""
