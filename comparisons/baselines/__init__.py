"""The algorithms that CRO is measured against."""
