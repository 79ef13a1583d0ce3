"""From a Stan program and its data to judged draws. It knows no analysis."""
