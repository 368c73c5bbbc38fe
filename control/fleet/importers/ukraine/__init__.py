"""Ukraine's tree of regions, from boundaries that have only names and the KATOTTG code list."""
