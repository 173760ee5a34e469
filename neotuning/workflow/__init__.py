"""Recipes, projects, output folders and batches."""
