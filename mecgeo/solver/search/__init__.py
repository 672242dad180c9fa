"""Refinement: a population of plans, evolved by perturbation, annealing and polishing."""
