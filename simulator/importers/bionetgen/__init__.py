"""Reads the .net files of BioNetGen."""
