"""The page's templates, styles and scripts."""
