"""What `auto` is made of besides the filters: a forest, onset detection, and the blend that weighs them."""
