"""What happened: depths, rolling windows, tails, episodes and ratios."""
