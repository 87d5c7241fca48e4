"""Joins the stages, in one process for `analyze` or as separate jobs for the workflow."""
