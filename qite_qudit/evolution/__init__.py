"""Imaginary time evolution of product states."""
