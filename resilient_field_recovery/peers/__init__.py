"""Who is heard and what is passed on: the inbox, discovery, gossip and budgets."""
