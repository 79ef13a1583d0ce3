"""The page template, the theme and the shared figures."""
