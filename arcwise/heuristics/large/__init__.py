"""`auto` for capacitated and bilevel networks too large for any state by link and commodity."""
