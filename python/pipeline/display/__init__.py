"""Numbers in words, the theme, and the plots that any page may use."""
