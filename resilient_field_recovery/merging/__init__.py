"""The one merger: it follows changing maps, places them and holds the vote."""
