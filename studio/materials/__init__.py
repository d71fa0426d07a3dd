"""Learned materials: their trainers, and the models that no plugin plays."""
