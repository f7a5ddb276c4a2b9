"""The main model, of stratified worm burdens, as a family."""
