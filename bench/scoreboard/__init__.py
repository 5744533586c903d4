"""Evaluations that fastcg and its peers need on the same problems, under one judge."""
