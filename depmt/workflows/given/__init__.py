"""The door: what users give beside a fit, as files, columns or R objects, becomes arrays here."""
