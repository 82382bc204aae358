"""SNDlib networks and the models that say how to plan them."""
