"""Plain functions of maps: the vote, judging an origin, finding poses, merging."""
