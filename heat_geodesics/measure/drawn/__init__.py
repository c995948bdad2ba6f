"""Sources as whole things: with an inside, with a place under the skin, and one for each bone."""
